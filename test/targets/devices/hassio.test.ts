import { expect, it } from 'vitest';
import hassio from '../../../targets/devices/hassio.js';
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
    ['https://ha.example/ha/api/services/tts/say', { ...content, targets: ['hall'] }],
    ['https://ha.example/ha/api/services/tts/say', { ...content, targets: ['attic'] }],
  ]);
});

it('gives the companion app the image and the urgency', async () => {
  const api = await startRecorder();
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
