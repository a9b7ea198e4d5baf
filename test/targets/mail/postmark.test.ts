import { expect, it } from 'vitest';
import { outcomeAt, requestsOf, SNAPSHOT } from '../../support/urls.js';

it('sends a mail with its copies and a snapshot', async () => {
  const url = 'postmark://key:house@example.org/a@example.org?cc=b@example.org,c@example.org&format=text&stream=alerts';
  expect(await requestsOf(url, { payload: SNAPSHOT, format: 'Motion' })).toMatchObject([
    {
      origin: 'https://api.postmarkapp.com',
      path: '/email',
      headers: { 'x-postmark-server-token': 'key' },
      json: {
        From: 'house@example.org',
        To: 'a@example.org',
        Cc: 'b@example.org,c@example.org',
        Subject: 'Title',
        TextBody: 'Motion',
        MessageStream: 'alerts',
        Attachments: [{ Name: 'image.jpg', ContentType: 'image/jpeg' }],
      },
    },
  ]);
});

it.each([
  [422, { ErrorCode: 405 }, 'unavailable'],
  [422, { ErrorCode: 401 }, 'unavailable'],
  [422, { ErrorCode: 406 }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('postmark://key:house@example.org', { status, json })).toBe(outcome);
});
