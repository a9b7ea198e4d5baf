import { expect, it } from 'vitest';
import { readCatalog } from '../../src/service/catalog.js';
import { openService } from '../support/service.js';
import { divertRequests } from '../support/urls.js';

const url = 'https://server.example';
const login = { url, user: 'jane', password: 'pw' };

it.each([
  ['apprise_api', { url }, ['key'], 'GET /status'],
  ['bark', {}, ['key'], 'GET /ping'],
  ['emoncms', { url, apikey: 'key' }, [1, 'usage'], 'GET /input/list.json'],
  ['fbchat', {}, [1, 'token', 2], 'GET /v21.0/1'],
  ['freeswitch', { password: 'pw', ttsurl: url }, ['user/', 1], 'POST /RPC2'],
  ['hassio', { url, token: 'token' }, [], 'GET /api/'],
  ['mythtv', {}, [url], 'GET /Myth/GetHostName'],
  ['nctalk', login, ['room'], 'GET /ocs/v2.php/apps/spreed/api/v4/room/room'],
  ['pastebinpub', {}, ['key', 'jane', 'pw'], 'POST /api/api_login.php'],
  ['rocket', { url, user: 'id', token: 'token' }, ['#ops'], 'GET /api/v1/me'],
  ['sendgrid', { api_key: 'key', sender: 'a@b.example' }, [], 'GET /v3/scopes'],
  ['signal', { url, sender: '+15551230000' }, [], 'GET /v1/about'],
  ['tootpaste', {}, [null, 'token', url], 'GET /api/v1/apps/verify_credentials'],
  ['twilio', {}, ['AC1', 'token', '+1', '+2'], 'GET /2010-04-01/Accounts/AC1/Messages.json'],
  ['twitter', {}, ['a', 'b', 'c', 'd'], 'GET /2/users/me'],
  ['whatsapp', { token: 'token', phone_id: 1 }, ['+15551234567'], 'GET /v21.0/1'],
  ['xbmc', {}, [url], 'POST /jsonrpc'],
  ['zulip', { url, email: 'a@b.example', api_key: 'key' }, [], 'GET /api/v1/users/me'],
])('probes %s with one harmless call, and reports a refusal', async (name, options, address, call) => {
  let status = 401;
  const requests = await divertRequests(() => ({ status }));
  const { probe } = openService(await readCatalog().get(name).load(), { options, address });
  await expect(probe()).rejects.toThrow(/401/);
  status = 200;
  expect(await probe()).toBe(true);
  expect(requests.map(({ method, path }) => `${method} ${path}`)).toEqual([call, call]);
});
