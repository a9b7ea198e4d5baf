import { expect, it } from 'vitest';
import { outcomeAt, requestsOf, SNAPSHOT } from '../../support/urls.js';

it('sends each recipient a mail that shows the text as it is', async () => {
  const url =
    'resend://key:house@example.org/a@example.org?to=Bo <b@example.org>&cc=c@example.org&reply=r@example.org&name=The House';
  const mail = {
    from: 'The House <house@example.org>',
    cc: ['c@example.org'],
    reply_to: ['r@example.org'],
    subject: 'Title',
    html: '1 &lt; 2<br/>&nbsp;ok',
  };
  expect(await requestsOf(url, '1 < 2\n ok')).toMatchObject(
    ['a', 'b'].map((name) => ({
      origin: 'https://api.resend.com',
      path: '/emails',
      headers: { authorization: 'Bearer key' },
      json: { ...mail, to: [`${name}@example.org`] },
    })),
  );
});

it.each([
  ['text', { text: '<b>**a&b**</b>' }],
  ['html', { html: '<b>**a&amp;b**</b>' }],
  ['markdown', { html: '<p><b><strong>a&amp;b</strong></b></p>' }],
])('sends format=%s', async (format, json) => {
  const sample = { format: '<b>**{x}**</b>', added: { x: 'a&b' } };
  expect(await requestsOf(`resend://?apikey=key&from=house@example.org&format=${format}`, sample)).toMatchObject([
    { json },
  ]);
});

it('sends the text under another key when the snapshot is refused', async () => {
  const [first, second] = await requestsOf(
    'resend://key:house@example.org',
    { payload: SNAPSHOT, format: 'Motion' },
    ({ json }) => json.attachments && { status: 422 },
  );
  expect(first.json.attachments).toEqual([{ filename: 'image.jpg', content: SNAPSHOT.toString('base64') }]);
  expect(first.headers['idempotency-key']).toBe(`${second.headers['idempotency-key']}-file`);
});

it.each([
  [409, { name: 'concurrent_idempotent_requests' }, 'unavailable'],
  [422, { name: 'invalid_from_address' }, 'unavailable'],
  [422, { name: 'missing_required_field' }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('resend://key:house@example.org', { status, json })).toBe(outcome);
});
