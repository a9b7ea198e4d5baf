import { describe, expect, it } from 'vitest';
import { classify } from '../../src/service/outcome.js';
import { ServiceSession } from '../../src/service/session.js';
import { recordingLogger } from '../support/logger.js';
import { asProvider } from '../support/providers.js';
import { sampleDelivery } from '../support/service.js';
import { divertRequests, readUrl, requestsOf, SNAPSHOT, urlProblem } from '../support/urls.js';

const warningsOf = async (url: string) => (await readUrl(url)).warnings.map(({ message }) => message);

it.each([
  'gotify://h/key?image=no&format=text&overflow=upstream&retry=2&wait=0.5&optional=no&store=no&emojis=no&tz=UTC',
  'discord://42/AbC?avatar=no&footer=yes&footer_logo=no&fields=yes',
  'rocket://a1/b2@h?avatar=yes&mode=webhook&format=markdown',
  'matrix://token@h/#home?mode=off&v=3&hsreq=yes&e2ee=no',
  'mailto://h.example?pgp=false&wkd=no',
  'rsyslog://h/d',
])('loads %s in silence', async (url) => {
  expect(await warningsOf(url)).toEqual([]);
});

it.each([
  ['gotify://h/key?emojis=yes', /no effect: emojis/],
  ['prowl://key?format=html', /no effect: format/],
  ['tgram://1:A/5?silent=perhaps', /^silent takes its default/],
  ['gotify://h/key?overflow=fold', /^overflow takes its default/],
  ['gotify://h/key?rto=long', /^rto takes its default/],
])('warns of %s', async (url, warning) => {
  expect(await warningsOf(url)).toEqual([expect.stringMatching(warning)]);
});

it('leaves out only the values that are bad', async () => {
  const { targets, warnings } = await readUrl('bark://h/key?badge=-1&level=critical&volume=11');
  expect(targets[0].address).toMatchObject({ level: 'critical' });
  expect(targets[0].address).not.toHaveProperty('volume');
  expect(warnings.map(({ message }) => message.split(' ')[0])).toEqual(['badge', 'volume']);
});

it.each([
  ['mailto://u:p@h.example?mode=sssl', /mode must be/],
  ['mastodons://token@h?visibility=secret', /visibility must be/],
  ['pover://user@token?key=short', /64 hexadecimal/],
  ['signal://h/+15551230000?to=nobody', /phone number/],
  ['gotify://h?priority=urgent', /token is missing/],
])('takes no default for %s', async (url, problem) => {
  expect(await urlProblem(url)).toMatch(problem);
});

it.each([
  ['sendgrid://key:a@example.org/nobody/b@example.org', [['b@example.org']], 1],
  ['signal://h/+15551230000?batch=yes&to=%2B1 (555) 123-4567,x', [['+15551234567']], 2],
  ['vonage://key:secret@15551230000/15551234567/12', [{ to: '+15551234567' }], 2],
])('sends %s to the recipients that are valid', async (url, addresses, place) => {
  expect((await readUrl(url)).targets.map(({ address }) => address)).toEqual(addresses);
  expect(await warningsOf(url)).toEqual([expect.stringMatching(`^recipient ${place} is left out`)]);
});

it('takes a low `retry` of Pushover for a count, and renders its Markdown', async () => {
  const sample = { format: '**Smoke** in {room}', added: { room: 'a*b' } };
  expect(await requestsOf('pover://user@token?retry=3&format=markdown', sample)).toMatchObject([
    { form: { retry: '900', html: '1', message: '<p><strong>Smoke</strong> in a*b</p>' } },
  ]);
  expect(await requestsOf('pover://user@token?retry=45')).toMatchObject([{ form: { retry: '45' } }]);
});

describe('overflow', () => {
  const words = Array.from({ length: 500 }, (_, index) => `w${index}`).join(' ');
  const SMS = 'httpsms://key@15551230000';

  it('splits between words, and counts the parts in the title', async () => {
    const forms = (await requestsOf('pover://user@token?overflow=split', words)).map(({ form }) => form);
    expect(forms.map(({ title }) => title)).toEqual(['Title [1/3]', 'Title [2/3]', 'Title [3/3]']);
    expect(forms.map(({ message }) => message).join(' ')).toBe(words);
  });

  it('fits a title that is part of the text into the first part', async () => {
    const texts = (await requestsOf(`${SMS}?overflow=split`, words)).map(({ json }) => json.content);
    expect(Math.max(...texts.map(({ length }) => length))).toBeLessThanOrEqual(160);
    expect(texts.join(' ')).toBe(`Title\r\n${words}`);
  });

  it('splits no character and no entity', async () => {
    const bytes = await requestsOf('wecombot://key?overflow=split', { title: '', payload: '🔥'.repeat(1000) });
    expect(bytes.map(({ json }) => json.text.content).join('')).toBe('🔥'.repeat(1000));
    const sample = { title: '', format: 'x{text}', added: { text: '&'.repeat(300) } };
    const html = await requestsOf('pover://user@token?overflow=split&format=html', sample);
    expect(html.map(({ form }) => form.message)).toEqual([`x${'&amp;'.repeat(204)}`, '&amp;'.repeat(96)]);
  });

  it('sends a file once, and at most 20 parts', async () => {
    const requests = await requestsOf('pover://user@token?overflow=split', {
      payload: SNAPSHOT,
      body: words.repeat(20),
    });
    expect(requests.map(({ form }) => 'attachment' in form)).toEqual([true, ...Array(19).fill(false)]);
    expect(requests[19].form.message).toMatch(/…$/);
  });

  it('gives equal parts keys of their own, where the provider drops repeats', async () => {
    const requests = await requestsOf('line://token=/U1?overflow=split', { title: '', payload: 'x'.repeat(15_000) });
    expect(new Set(requests.map(({ headers }) => headers['x-line-retry-key'])).size).toBe(3);
  });

  it('cuts to one SMS with `truncate`, and leaves a short text alone', async () => {
    expect((await requestsOf(`${SMS}?overflow=truncate`, words)).map(({ json }) => json.content.length)).toEqual([160]);
    expect(await requestsOf('pover://user@token?overflow=split')).toMatchObject([{ form: { title: 'Title' } }]);
  });

  it('goes on with the part that failed', async () => {
    const requests = await divertRequests((request) =>
      requests.length === 2 ? { status: 503 } : asProvider('pushover')(request),
    );
    const [target] = (await readUrl('pover://user@token?overflow=split')).targets;
    const session = new ServiceSession(target.service, { log: recordingLogger(), broker: undefined });
    const delivery = sampleDelivery({ title: 'T', payload: words }, target);
    expect(await session.send(target, [delivery]).catch(classify)).toBe('unavailable');
    await session.send(target, [delivery]);
    await session.close();
    expect(requests.map(({ form }) => form.title)).toEqual(['T [1/3]', 'T [2/3]', 'T [2/3]', 'T [3/3]']);
  });
});
