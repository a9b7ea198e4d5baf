import { expect, it } from 'vitest';
import matrix from '../../../targets/chat/matrix.js';
import type { Answer, Recorded } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

const CLIENT = '/_matrix/client/v3';
const homeserver = () => ({
  json: {
    ...{ access_token: 'session', user_id: '@bot:example.org', room_id: '!r:example.org', content_uri: 'mxc://x/1' },
    event_id: '$1',
    joined_rooms: ['!a:x', '!b:x'],
    'm.homeserver': { base_url: 'https://matrix.example.org/' },
  },
});

async function open(address: unknown, answer: (request: Recorded) => Answer = homeserver) {
  const requests = await divertRequests(answer);
  const options = { url: 'http://example.org', user: 'bot', password: 'pw' };
  const steps = () => requests.map(({ path }) => path.slice(CLIENT.length).split('/')[1]);
  return { ...openService(matrix, { options, address }), requests, steps };
}

it('logs in, joins and sends', async () => {
  expect(await requestsOf('matrix://bot:p@w@example.org:8008/#home', {}, homeserver)).toMatchObject([
    {
      origin: 'http://example.org:8008',
      path: `${CLIENT}/login`,
      json: { identifier: { user: 'bot' }, password: 'p@w' },
    },
    { path: `${CLIENT}/join/%23home%3Aexample.org`, headers: { authorization: 'Bearer session' } },
    {
      method: 'PUT',
      path: expect.stringContaining(`${CLIENT}/rooms/%21r%3Aexample.org/send/m.room.message/`),
      json: { msgtype: 'm.text', body: '# Title\r\nBody' },
    },
  ]);
});

it('finds the homeserver of a domain, and sends a snapshot and Markdown with a token', async () => {
  const url = 'matrixs://syt_AbC@example.org/!r:example.org?format=markdown';
  const requests = await requestsOf(url, { payload: SNAPSHOT, format: '**{_topic}**', topic: '<a>' }, homeserver);
  expect(requests).toMatchObject([
    { origin: 'https://example.org', path: '/.well-known/matrix/client' },
    {
      origin: 'https://matrix.example.org',
      path: `${CLIENT}/account/whoami`,
      headers: { authorization: 'Bearer syt_AbC' },
    },
    { path: `${CLIENT}/join/%21r%3Aexample.org` },
    { path: '/_matrix/media/v3/upload', bytes: SNAPSHOT },
    { json: { msgtype: 'm.image', url: 'mxc://x/1' } },
    { json: { formatted_body: '<h1>Title</h1><p><strong>&lt;a&gt;</strong></p>' } },
  ]);
});

it('keeps its session, repeats the transaction on a retry, and logs out', async () => {
  const room = await open(['home']);
  await room.send({ time: 1 }, { time: 1 }, { time: 2 });
  await room.session.close();
  expect(room.steps()).toEqual(['login', 'join', 'rooms', 'rooms', 'rooms', 'logout']);
  expect(new Set(room.requests.slice(2, 5).map(({ path }) => path)).size).toBe(2);
});

it('logs in again when the server has forgotten it', async () => {
  const statuses = [401];
  const room = await open(['home'], ({ method }) => ({
    ...homeserver(),
    status: method === 'PUT' ? statuses.pop() : 200,
  }));
  expect(await room.outcome()).toMatch(/^unavailable/);
  await room.send();
  expect(room.steps()).toEqual(['login', 'join', 'rooms', 'login', 'rooms']);
});

it('sends to every joined room if none is named, within the size of an event', async () => {
  const all = await open({ format: 'html' });
  await all.send('"'.repeat(100_000));
  expect(all.steps()).toEqual(['login', 'joined_rooms', 'rooms', 'rooms']);
  expect(all.requests[2].bytes.length).toBeLessThan(65_536);
});

it('waits as long as it is asked to, and names a missing login', async () => {
  const room = await open(['home'], () => ({ status: 429, json: { retry_after_ms: 2500 } }));
  await expect(room.probe()).rejects.toMatchObject({ retryAfter: 2500 });
  expect(await urlProblem('matrix://example.org/#home')).toContain('token is missing');
});

it.each([
  [403, /^rejected: delivered to all but !a:x/],
  [502, /^failed: delivered to all but !a:x/],
])('reaches the other rooms when one answers %i', async (status, expected) => {
  const { outcome, requests } = await open([], ({ path }) => (path.includes('%21a') ? { status } : homeserver()));
  expect(await outcome()).toMatch(expected);
  expect(requests.at(-1)?.path).toContain('/rooms/%21b%3Ax/send/');
});

it.each([
  ['has', { json: { '@jane:example.org': ['!left', '!direct'] } }, []],
  [
    'lacks',
    { status: 404 },
    [{ is_direct: true, invite: ['@jane:example.org'] }, { '@jane:example.org': ['!direct'] }],
  ],
])('sends to a user with whom the account %s a direct chat', async (_, chats, made) => {
  const requests = await requestsOf('matrix://token@h/@jane', {}, ({ method, path }) => {
    if (method === 'GET' && path.endsWith('m.direct')) return chats;
    return /joined_rooms|createRoom/.test(path)
      ? { json: { joined_rooms: ['!direct'], room_id: '!direct' } }
      : undefined;
  });
  const written = requests.filter(({ method }) => method !== 'GET');
  expect(written.map(({ json }) => json)).toMatchObject([...made, { body: '# Title\r\nBody' }]);
  expect(written.at(-1).path).toContain('/rooms/%21direct/send/');
});
