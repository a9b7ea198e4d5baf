import { expect, it } from 'vitest';
import { outcomeAt, requestsOf, SNAPSHOT } from '../../support/urls.js';

it('sends one mail to a batch, with its headers and a snapshot', async () => {
  const url = 'smtp2go://house@example.org/key/a@example.org/Bo:b@example.org?batch=yes&+X-Site=lab&name=House';
  expect(await requestsOf(url, { payload: SNAPSHOT, format: 'Motion' })).toMatchObject([
    {
      origin: 'https://api.smtp2go.com',
      path: '/v3/email/send',
      json: {
        api_key: 'key',
        sender: 'House <house@example.org>',
        to: ['a@example.org', 'b@example.org'],
        subject: 'Title',
        html_body: 'Motion',
        custom_headers: [{ header: 'X-Site', value: 'lab' }],
        attachments: [{ filename: 'image.jpg', fileblob: SNAPSHOT.toString('base64') }],
      },
    },
  ]);
});

it.each([
  [200, { data: { succeeded: 0, failed: 1 } }, 'failed'],
  [400, { data: { error_code: 'E_ApiResponseCodes.ENDPOINT_PERMISSION_DENIED' } }, 'unavailable'],
  [400, { data: { error_code: 'E_ApiResponseCodes.NON_VALIDATING_IN_PAYLOAD' } }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('smtp2go://house@example.org/key', { status, json })).toBe(outcome);
});
