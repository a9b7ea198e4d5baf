import { expect, it } from 'vitest';
import hassio from '../../../targets/devices/hassio.js';
import { asProvider } from '../../support/providers.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { requestsOf, urlProblem } from '../../support/urls.js';

const token = 'eyJh.eyJp.c2ln';

it('creates a persistent notification on the default port', async () => {
  expect(await requestsOf(`hassio://ha.example/${token}?nid=door`)).toMatchObject([
    {
      origin: 'http://ha.example:8123',
      path: '/api/services/persistent_notification/create',
      headers: { authorization: `Bearer ${token}` },
      json: { title: 'Title', message: 'Body', notification_id: 'door' },
    },
  ]);
});

it('calls each action, and each of its targets', async () => {
  const requests = await requestsOf(`hassios://ha.example/${token}/family/tts.say:hall,attic?prefix=/ha`);
  const content = { title: 'Title', message: 'Body' };
  expect(requests.map(({ origin, path, json }) => [origin + path, json])).toEqual([
    ['https://ha.example/ha/api/services/notify/family', content],
    ['https://ha.example/ha/api/services/tts/say', { message: 'Body', entity_id: ['hall'] }],
    ['https://ha.example/ha/api/services/tts/say', { message: 'Body', entity_id: ['attic'] }],
  ]);
});

it('gives the companion app the image and the urgency', async () => {
  const api = await startRecorder(asProvider('hassio'));
  const phone = openService(hassio, { options: { url: api.url, token }, address: ['mobile_app_phone'] });
  await phone.send({ image: '/local/door.jpg', severity: 'failure' });
  expect(api.requests[0]?.json).toMatchObject({
    data: { image: '/local/door.jpg', priority: 'high', ttl: 0, push: { 'interruption-level': 'critical' } },
  });
});

it('names a missing token', async () => {
  expect(await urlProblem('hassio://ha.example')).toContain('token is missing');
});

it('names the targets of a notify action as Home Assistant does', async () => {
  const requests = await requestsOf(`hassio://ha.example/${token}/notify.sms:jane`);
  expect(requests.map(({ json }) => json)).toEqual([{ title: 'Title', message: 'Body', target: ['jane'] }]);
});

it('escapes data in the Markdown of a persistent notification', async () => {
  const requests = await requestsOf(`hassio://ha.example/${token}`, { format: '**{payload}**', payload: '[a](b)' });
  expect(requests).toMatchObject([{ json: { message: '**\\[a\\](b)**' } }]);
});

it.each([
  ['notify.send_message:notify.hall', { title: 'Title', entity_id: ['notify.hall'] }],
  [
    'tts.speak:tts.piper,media_player.hall?batch=yes',
    { entity_id: ['tts.piper'], media_player_entity_id: ['media_player.hall'] },
  ],
])('names the entities of %s', async (action, fields) => {
  const [request] = await requestsOf(`hassio://ha.example/${token}/${action}`);
  expect(request.json).toEqual({ message: 'Body', ...fields });
});

it('waits for an action that has not loaded yet', async () => {
  const api = await startRecorder((request) =>
    request.method === 'POST' ? { status: 400 } : asProvider('hassio')(request),
  );
  const sidebar = openService(hassio, { options: { url: api.url, token }, address: [] });
  expect(await sidebar.outcome()).toMatch(/^failed/);
  expect(await sidebar.at(['mobile_app_phone']).outcome()).toMatch(/^unavailable: .*no action notify.mobile_app_phone/);
});
