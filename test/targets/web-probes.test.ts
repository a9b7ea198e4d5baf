import { expect, it } from 'vitest';
import { readCatalog } from '../../src/service/catalog.js';
import { Unverified } from '../../src/service/outcome.js';
import { asProvider } from '../support/providers.js';
import type { Answer, Recorded } from '../support/recorder.js';
import { openService } from '../support/service.js';
import { divertRequests } from '../support/urls.js';

const url = 'https://server.example';
const login = { url, user: 'jane', password: 'pw' };
const mail = { api_key: 'key', sender: 'a@b.example' };
const complaint = (error: string): Answer => ({ status: 400, json: { error } });

async function probeOf(name: string, options, address, answer: (request: Recorded) => Answer | undefined) {
  const requests = await divertRequests(answer);
  const { probe } = openService(await readCatalog().get(name).load(), { options, address });
  return { probe, calls: () => requests.map(({ method, path }) => `${method} ${path}`) };
}

it.each<[string, object, unknown[], string, Answer?]>([
  ['bark', {}, ['key'], 'GET /register/key'],
  ['emoncms', { url, apikey: 'key' }, [1, 'usage'], 'GET /input/list.json'],
  ['fbchat', {}, [1, 'token', 2], 'GET /v26.0/1'],
  ['freeswitch', { password: 'pw', ttsurl: url }, ['user/', 1], 'POST /RPC2'],
  ['gotify', { url }, ['token'], 'POST /message', complaint("Field 'message' is required")],
  ['hassio', { url, token: 'token' }, [], 'GET /api/services'],
  ['mailgun', mail, [], 'POST /v3/b.example/messages', complaint('from parameter is missing')],
  ['mythtv', {}, [url], 'GET /Myth/GetHostName'],
  ['nctalk', login, ['room'], 'GET /ocs/v2.php/apps/spreed/api/v4/room/room'],
  ['ntfy', {}, [`${url}/home`], 'POST /home', complaint('invalid priority parameter')],
  ['pastebinpub', {}, ['key', 'jane', 'pw'], 'POST /api/api_login.php'],
  ['rocket', { url, user: 'id', token: 'token' }, ['#ops'], 'GET /api/v1/me'],
  ['sendgrid', mail, [], 'GET /v3/scopes'],
  ['signal', { url, sender: '+15551230000' }, [], 'GET /v1/accounts'],
  [
    'sns',
    { access_key_id: 'a', secret_access_key: 'b', region: 'eu-west-1' },
    ['a'],
    'POST /',
    { status: 403, body: '<Code>AuthorizationError</Code>' },
  ],
  ['tootpaste', {}, [null, 'token', url], 'GET /api/v1/apps/verify_credentials'],
  ['twilio', {}, ['AC1', 'token', '+1', '+2'], 'GET /2010-04-01/Accounts/AC1/Messages.json'],
  ['twitter', {}, ['a', 'b', 'c', 'd'], 'GET /2/users/me'],
  ['whatsapp', { token: 'token', phone_id: 1 }, ['+15551234567'], 'GET /v26.0/1'],
  ['xbmc', {}, [url], 'POST /jsonrpc'],
  ['zulip', { url, email: 'a@b.example', api_key: 'key' }, [], 'GET /api/v1/users/me'],
])('checks the credentials of %s with one harmless call', async (name, options, address, call, accepted) => {
  const refusals = [{ status: 401 }];
  const answer = (request: Recorded) => refusals.shift() ?? accepted ?? asProvider(name)(request);
  const { probe, calls } = await probeOf(name, options, address, answer);
  await expect(probe()).rejects.toThrow(/401/);
  expect(await probe()).toBe(true);
  expect(calls()).toEqual([call, call]);
});

it.each([
  ['apprise_api', { url }, ['key']],
  ['mattermost', {}, [`${url}/hooks/a1`]],
  ['pastebinpub', {}, ['key']],
  ['rocket', { url, webhook: 'a/b' }, []],
  ['slack', {}, { webhook: `${url}/services/a` }],
  ['websocket', {}, ['ws://{host}/']],
])('says that it could not check the credentials of %s', async (name, options, address) => {
  const { probe } = await probeOf(name, options, address, asProvider(name));
  await expect(probe()).rejects.toThrow(Unverified);
});

it.each([
  [
    'bark',
    {},
    ['key'],
    { status: 400, json: { message: 'failed to get [key] device token from database' } },
    'device token',
  ],
  ['hassio', { url, token: 'token' }, ['absent'], undefined, 'no action notify.absent'],
  ['signal', { url, sender: '+15551239999' }, [], undefined, 'not registered'],
])('notices that %s does not know the address', async (name, options, address, answer, error) => {
  const { probe } = await probeOf(name, options, address, (request) => answer ?? asProvider(name)(request));
  await expect(probe()).rejects.toThrow(error);
});
