import { expect, it } from 'vitest';
import pushbullet from '../../../targets/push/pushbullet.js';
import { asProvider } from '../../support/providers.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, SNAPSHOT } from '../../support/urls.js';

const note = { type: 'note', title: 'Title', body: 'Body' };

it.each([
  [{ access_token: 'k', recipient: 'phone' }, { device_iden: 'phone' }],
  [{ access_token: 'k', recipient: 'a@example.org', recipient_type: 'email' }, { email: 'a@example.org' }],
  [{ access_token: 'k', recipient: 'phone', recipient_type: null }, {}],
  [['k', 'app', 'client'], { client_iden: 'app' }],
])('pushes a note to %j', async (address, recipient) => {
  const requests = await divertRequests(asProvider('pushbullet'));
  await openService(pushbullet, { address }).send({ title: 'Title', payload: 'Body' });
  expect(requests).toMatchObject([
    { origin: 'https://api.pushbullet.com', path: '/v2/pushes', headers: { 'access-token': 'k' } },
  ]);
  expect(requests[0].json).toEqual({ ...note, ...recipient });
});

it('pushes to each recipient of a URL', async () => {
  const requests = await requestsOf('pbul://o.KeY/phone/#news/a@example.org');
  expect(requests.map(({ json }) => json)).toEqual(
    [{ device_iden: 'phone' }, { channel_tag: 'news' }, { email: 'a@example.org' }].map((to) => ({ ...note, ...to })),
  );
});

it('uploads a snapshot, without the token, and pushes it as a file', async () => {
  const stored = { file_name: 'image.jpg', file_type: 'image/jpeg', file_url: 'https://dl.example/1' };
  const slot = () => ({ json: { ...stored, upload_url: 'https://up.example/1' } });
  const [, upload, push] = await requestsOf('pbul://o.KeY/phone', { payload: SNAPSHOT, body: 'Body' }, slot);
  expect(upload).toMatchObject({ origin: 'https://up.example', form: { file: { bytes: SNAPSHOT } } });
  expect(upload.headers).not.toHaveProperty('access-token');
  expect(push.json).toEqual({ ...note, ...stored, type: 'file', image_url: stored.file_url, device_iden: 'phone' });
});

it('waits until the quota is reset', async () => {
  await divertRequests(() => ({ status: 429, headers: { 'x-ratelimit-reset': `${Date.now() / 1000 + 3600}` } }));
  const error = await openService(pushbullet, { address: ['k'] })
    .send()
    .catch((error) => error);
  expect(error.retryAfter).toBeGreaterThan(3_000_000);
});
