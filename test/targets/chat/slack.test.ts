import { describe, expect, it } from 'vitest';
import slack from '../../../targets/chat/slack.js';
import type { Answer, Recorded } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

const api = () => ({
  json: { ok: true, channel: 'C1', user: { id: 'U1' }, file_id: 'F1', upload_url: 'https://files.example/up' },
});

async function open(address: unknown, answer: (request: Recorded) => Answer = api) {
  const requests = await divertRequests(answer);
  return { ...openService(slack, { options: { token: 'shared' }, address }), requests };
}

describe('a section', () => {
  it.each([
    [['#general', 'bot', ':door:'], 'shared', {}],
    [['#general', 'bot', ':door:', true], 'shared', { as_user: true }],
    [['own', '#general', 'bot', ':door:'], 'own', {}],
    [['own', '#general', 'bot', ':door:', false], 'own', { as_user: false }],
  ])('posts to %j', async (address, token, more) => {
    const channel = await open(address);
    await channel.send({ payload: '<!channel> & co', format: '<@U1> {payload}' });
    expect(channel.requests).toMatchObject([
      { path: '/api/chat.postMessage', headers: { authorization: `Bearer ${token}` } },
    ]);
    expect(channel.requests[0].json).toEqual({
      ...{ channel: '#general', username: 'bot', icon_emoji: ':door:', unfurl_links: true, ...more },
      text: '<@U1> &lt;!channel&gt; &amp; co',
    });
  });

  it("uploads the data's image, and shares it by the channel's id", async () => {
    const channel = await open(['#general']);
    await channel.send(JSON.stringify({ message: '<!here>', imagebase64: SNAPSHOT.toString('base64') }));
    expect(channel.requests).toMatchObject([
      { path: '/api/files.getUploadURLExternal', form: { filename: 'image.jpg', length: '8' } },
      { origin: 'https://files.example', bytes: SNAPSHOT },
      { json: { text: '&lt;!here&gt;' } },
      { path: '/api/files.completeUploadExternal', json: { channel_id: 'C1', files: [{ id: 'F1' }] } },
    ]);
  });

  it('does not take a refused upload for a success', async () => {
    const channel = await open(['#general'], ({ path }) => (path === '/up' ? { status: 413 } : api()));
    expect(await channel.outcome({ payload: SNAPSHOT })).toMatch(/^rejected/);
  });

  it.each([
    ['msg_too_long', 'rejected'],
    ['channel_not_found', 'unavailable'],
    ['message_limit_exceeded', 'unavailable'],
    ['invalid_auth', 'unavailable'],
    ['internal_error', 'unavailable'],
    ['something_new', 'failed'],
  ])('notices %s inside a 200', async (error, outcome) => {
    const channel = await open(['#general'], () => ({ json: { ok: false, error } }));
    expect(await channel.outcome()).toMatch(new RegExp(`^${outcome}: .*${error}`));
    await expect(channel.probe()).rejects.toThrow(error);
  });
});

describe('a URL', () => {
  const attachments = [{ title: 'Title', text: 'Body', color: '#3AA337', footer: 'mqttwarn' }];

  it.each([
    ['slack://T1/B2/cC3', {}],
    ['slack://bot@T1/B2/cC3/alerts:1.5', { username: 'bot', channel: '#alerts', thread_ts: '1.5' }],
    ['slack://T1/B2/cC3/%23alerts', { channel: '#alerts' }],
    ['slack://hook:T1-B2-cC3@webhook?botname=bot', { username: 'bot' }],
    ['slack://hook:T1/B2/cC3@webhook', {}],
    ['https://hooks.slack.com/services/T1/B2/cC3', {}],
  ])('posts a card to the webhook %s', async (url, json) => {
    expect(await requestsOf(url, { severity: 'success' })).toMatchObject([
      { origin: 'https://hooks.slack.com', path: '/services/T1/B2/cC3', json: { mrkdwn: true, attachments, ...json } },
    ]);
  });

  it.each([
    ['slack://xoxb-1-aB', '#general'],
    ['slack://xoxb-1-aB/+C9', 'C9'],
    ['slack://xoxb-1-aB/a@example.org', 'U1'],
    ['slack://xoxb:1-aB@C9', 'C9'],
    ['slack://xoxb:xoxb-1-aB@C9', 'C9'],
  ])('posts as the bot %s', async (url, channel) => {
    expect((await requestsOf(url, { severity: 'success' }, api)).at(-1)).toMatchObject({
      origin: 'https://slack.com',
      headers: { authorization: 'Bearer xoxb-1-aB' },
      json: { channel, attachments },
    });
  });

  it('takes another address for a webhook', async () => {
    expect(await requestsOf('slack://T1/B2/cC3?base_url=http://proxy.example')).toMatchObject([
      { origin: 'http://proxy.example', path: '/services/T1/B2/cC3' },
    ]);
  });

  it('starts a workflow, and names a missing token', async () => {
    const [request] = await requestsOf('https://hooks.slack.com/triggers/T1/2/c3');
    expect([request.path, request.json]).toEqual(['/triggers/T1/2/c3', { text: 'Title: Body' }]);
    expect(await urlProblem('slack://T1/B2')).toBe('token C of the webhook is missing');
  });
});

it('posts blocks of plain text, and takes no placeholder for a channel', async () => {
  const blocks = [
    { type: 'header', text: { text: 'Title' } },
    { type: 'section', text: { type: 'plain_text', text: 'Body' } },
  ];
  expect(await requestsOf('slack://_/#ops?token=T1/B1/c3&blocks=yes&footer=no&format=text')).toMatchObject([
    { json: { channel: '#ops', attachments: [{ blocks }] } },
  ]);
});
