import { expect, it } from 'vitest';
import { outcomeAt, requestsOf, SNAPSHOT } from '../../support/urls.js';

it('sends one batch for each kind of recipient', async () => {
  const params = {
    access_token: 'T0ken',
    message: '[i] Title\r\nBody',
    highpriority: 1,
    flash: 1,
    message_type: 'sms',
  };
  expect(
    await requestsOf(
      'smseagles://T0ken@h/+15551234567/#ops/0791234567/@jane?batch=yes&priority=high&flash=yes&status=yes',
    ),
  ).toMatchObject([
    {
      origin: 'https://h',
      path: '/jsonrpc/sms',
      json: { method: 'sms.send_sms', params: { ...params, to: '+15551234567,0791234567' } },
    },
    { json: { method: 'sms.send_togroup', params: { ...params, groupname: 'ops' } } },
    { json: { method: 'sms.send_tocontact', params: { ...params, contactname: 'jane' } } },
  ]);
});

it('sends a snapshot as an MMS', async () => {
  expect(await requestsOf('smseagle://T0ken@h/#ops', { payload: SNAPSHOT, format: 'Motion' })).toMatchObject([
    { json: { params: { highpriority: 0, message_type: 'mms', attachments: [{ content_type: 'image/jpeg' }] } } },
  ]);
});

it.each([
  [200, { result: { message_id: 1, status: 'ok' } }, 'delivered'],
  [200, { result: { error_text: 'Invalid login or password', status: 'error' } }, 'unavailable'],
  [200, { result: [] }, 'failed'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('smseagle://T0ken@h/#ops', { status, json })).toBe(outcome);
});
