import { expect, it } from 'vitest';
import { outcomeAt, requestsOf, SNAPSHOT } from '../../support/urls.js';

it('sends a mail with its copies and a snapshot', async () => {
  const url = 'brevo://key:house@example.org/a@example.org?bcc=b@example.org&reply=r@example.org';
  expect(await requestsOf(url, { payload: SNAPSHOT, format: 'Motion' })).toMatchObject([
    {
      origin: 'https://api.brevo.com',
      path: '/v3/smtp/email',
      headers: { 'api-key': 'key' },
      json: {
        sender: { email: 'house@example.org' },
        to: [{ email: 'a@example.org' }],
        bcc: [{ email: 'b@example.org' }],
        replyTo: { email: 'r@example.org' },
        subject: 'Title',
        htmlContent: 'Motion',
        attachment: [{ name: 'image.jpg', content: SNAPSHOT.toString('base64') }],
      },
    },
  ]);
});

it('gives an unknown file an ending that Brevo takes', async () => {
  const [{ json }] = await requestsOf('brevo://key:house@example.org', { payload: Buffer.from([0, 255]) });
  expect(json.attachment[0].name).toBe('payload.bin.txt');
});

it.each([
  [400, { code: 'not_enough_credits' }, 'unavailable'],
  [400, { code: 'invalid_parameter' }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('brevo://key:house@example.org', { status, json })).toBe(outcome);
});
