import { expect, it } from 'vitest';
import { Rejected, Unavailable } from '../../../src/service/index.js';
import whatsapp from '../../../targets/chat/whatsapp.js';
import { asProvider } from '../../support/providers.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

it('writes to numbers and groups', async () => {
  const requests = await requestsOf('whatsapp://T0k@1065/15551234567/#1203630000000000');
  expect(requests[0]).toMatchObject({
    origin: 'https://graph.facebook.com',
    path: '/v26.0/1065/messages',
    headers: { authorization: 'Bearer T0k' },
  });
  const content = { messaging_product: 'whatsapp', type: 'text', text: { body: 'Title\r\nBody' } };
  expect(requests.map(({ json }) => json)).toEqual([
    { ...content, to: '+15551234567', recipient_type: 'individual' },
    { ...content, to: '1203630000000000@g.us', recipient_type: 'group' },
  ]);
});

it('fills a template in the order of its numbers', async () => {
  const parameters = ['Home', 'info', 'Title Body'].map((text) => ({ type: 'text', text }));
  expect(await requestsOf('whatsapp://alarm:T0k@1065/15551234567?lang=de&:body=3&:1=Home&:type=2')).toMatchObject([
    {
      json: {
        type: 'template',
        template: { name: 'alarm', language: { code: 'de' }, components: [{ type: 'body', parameters }] },
      },
    },
  ]);
  expect(await urlProblem('whatsapp://alarm:T0k@1065/15551234567?:body=1&:1=Home')).toContain('number of its own');
});

it('uploads a snapshot, and sends it with a caption', async () => {
  expect(
    await requestsOf('whatsapp://T0k@1065/15551234567', { payload: SNAPSHOT, format: 'Door' }, () => ({
      json: { id: 'm1', messages: [{ id: 'w1' }] },
    })),
  ).toMatchObject([
    { path: '/v26.0/1065/media', form: { type: 'image/jpeg', file: { bytes: SNAPSHOT } } },
    { json: { type: 'image', image: { id: 'm1', caption: 'Title\r\nDoor' } } },
  ]);
});

it.each([
  [131_057, Unavailable],
  [131_042, Unavailable],
  [131_030, Rejected],
])('sorts out the error %i', async (code, outcome) => {
  const refuse = () => ({ status: 400, json: { error: { code, message: 'no' } } });
  await expect(requestsOf('whatsapp://T0k@1065/15551234567', {}, refuse)).rejects.toThrow(outcome);
});

it('takes another version of the API', async () => {
  const requests = await divertRequests(asProvider('whatsapp'));
  await openService(whatsapp, {
    options: { token: 't', phone_id: 1, api_version: 'v27.0' },
    address: ['+15551234567'],
  }).send();
  expect(requests).toMatchObject([{ origin: 'https://graph.facebook.com', path: '/v27.0/1/messages' }]);
});
