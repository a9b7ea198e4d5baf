import { expect, it } from 'vitest';
import rocket from '../../../targets/chat/rocket.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { readUrl, requestsOf, urlProblem } from '../../support/urls.js';

const session = { json: { status: 'success', data: { userId: 'uid', authToken: 't0k' } } };
const text = 'Title\r\nBody';

it.each([
  'rockets://hookid/hooktoken@chat.example:3000/#ops',
  'rockets://bot:hookid/hooktoken@chat.example:3000/%23ops',
  'rockets://hookid%2Fhooktoken@chat.example:3000?to=#ops',
  'rocketchat://chat.example:3000/hookid/hooktoken/ops',
])('posts to the webhook %s', async (url) => {
  const requests = await requestsOf(url);
  expect(requests).toMatchObject([{ origin: 'https://chat.example:3000', path: '/hooks/hookid/hooktoken' }]);
  expect(requests[0]?.json).toEqual({ text, channel: '#ops' });
  expect((await readUrl(url)).targets[0]?.label).not.toMatch(/hookid|hooktoken/);
});

it('posts with a personal token to users and rooms', async () => {
  const token = 'x'.repeat(43);
  const requests = await requestsOf(`rocket://uid:${token}@chat.example/@jane/R00m`);
  expect(requests[0]).toMatchObject({
    path: '/api/v1/chat.postMessage',
    headers: { 'x-user-id': 'uid', 'x-auth-token': token },
  });
  expect(requests.map(({ json }) => json)).toEqual([
    { text, channel: '@jane' },
    { text, roomId: 'R00m' },
  ]);
});

it('logs in once, and again when the session has ended', async () => {
  const answers = [
    session,
    { json: { success: true } },
    { status: 401 },
    session,
    { json: { success: false, error: 'no room' } },
  ];
  const api = await startRecorder(() => answers.shift());
  const { outcome } = openService(rocket, {
    options: { url: api.url, user: 'jane', password: 'pw' },
    address: ['#ops'],
  });
  expect(await outcome({ title: 'T', payload: '@all *', format: '@here {payload}' })).toBe('delivered');
  expect(await outcome()).toMatch(/^unavailable/);
  expect(await outcome()).toMatch(/^failed: .*no room/);
  expect(api.requests.slice(0, 2)).toMatchObject([
    { path: '/api/v1/login', form: { username: 'jane', password: 'pw' } },
    { headers: { 'x-auth-token': 't0k' }, json: { text: 'T\r\n@here @\u200ball \\*' } },
  ]);
});

it('names what is missing', async () => {
  expect(await urlProblem('rocket://jane:pw@chat.example')).toContain('channel is missing');
  expect(await urlProblem('rocket://chat.example/#ops')).toContain('webhook is missing');
});

it("takes the sender's name from Shoutrrr's form", async () => {
  const requests = await requestsOf('rocketchat://house@chat.example/hookid/hooktoken/@jane');
  expect(requests.map(({ json }) => json)).toEqual([{ text, channel: '@jane', username: 'house' }]);
});
