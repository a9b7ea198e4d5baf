import { expect, it } from 'vitest';
import tootpaste from '../../../targets/chat/tootpaste.js';
import { tempFolder } from '../../support/processes.js';
import { asProvider } from '../../support/providers.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, SNAPSHOT } from '../../support/urls.js';

it('posts with the token of a file, and the same idempotency key on a retry', async () => {
  const api = await startRecorder(asProvider('tootpaste'));
  const file = tempFolder().write('user.creds', 't0k\r\nhttps://masto.example\n');
  await openService(tootpaste, { address: ['client.creds', file, api.url] }).send(
    { time: 1 },
    { time: 1 },
    { time: 2 },
  );
  expect(api.requests[0]).toMatchObject({
    path: '/api/v1/statuses',
    headers: { authorization: 'Bearer t0k' },
    json: { status: 'hello' },
  });
  const [first, retry, next] = api.requests.map(({ headers }) => headers['idempotency-key']);
  expect(retry).toBe(first);
  expect(next).not.toBe(first);
});

it('takes a token in place of the file, but not the name of a missing file', async () => {
  const api = await startRecorder(asProvider('tootpaste'));
  const { send, at } = openService(tootpaste, { address: [null, 'T0k-en', api.url] });
  await send();
  expect(await at([null, '/no/user.creds', api.url]).outcome()).toMatch(/^unavailable: .*no\/user.creds/);
  expect(api.requests).toMatchObject([{ headers: { authorization: 'Bearer T0k-en' } }]);
});

it('cuts the text, not the recipients, of a direct post', async () => {
  const [{ origin, json }] = await requestsOf('mastodons://t0k@masto.example/jane/#home?visibility=direct', {
    payload: '@eve',
    format: `{payload} ${'a'.repeat(600)}`,
  });
  expect(origin).toBe('https://masto.example');
  expect(json).toEqual({
    status: expect.stringMatching(/^@jane Title\r\n@\u200beve a+… #home$/),
    visibility: 'direct',
    sensitive: false,
  });
  expect(json.status).toHaveLength(500);
});

it('attaches a snapshot', async () => {
  expect(
    await requestsOf('toot://t0k@masto.example?spoiler=Door', { payload: SNAPSHOT }, () => ({ json: { id: '7' } })),
  ).toMatchObject([
    { path: '/api/v1/media', form: { file: { bytes: SNAPSHOT } } },
    { json: { media_ids: ['7'], visibility: 'public', spoiler_text: 'Door' } },
  ]);
});

it('waits until the rate limit is reset', async () => {
  const headers = { 'x-ratelimit-reset': new Date(Date.now() + 300_000).toISOString() };
  const error = await requestsOf('mastodon://t0k@masto.example', {}, () => ({ status: 429, headers })).catch(
    (error) => error,
  );
  expect(error.retryAfter).toBeGreaterThan(200_000);
});

it('takes a bare server name, and passes the probe with a token that may only write', async () => {
  const error = 'This action is outside the authorized scopes';
  const requests = await divertRequests(() => ({ status: 403, json: { error } }));
  expect(await openService(tootpaste, { address: [null, 'token', 'mastodon.example'] }).probe()).toBe(true);
  expect(requests).toMatchObject([{ origin: 'https://mastodon.example' }]);
});
