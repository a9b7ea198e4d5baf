import { expect, it } from 'vitest';
import { requestsOf, SNAPSHOT } from '../../support/urls.js';

it('posts to channels and users', async () => {
  const requests = await requestsOf('zulip://house-bot@acme/k3y/#ops/jane@x.example');
  expect(requests[0]).toMatchObject({
    origin: 'https://acme.zulipchat.com',
    path: '/api/v1/messages',
    headers: { authorization: `Basic ${btoa('house-bot@acme.zulipchat.com:k3y')}` },
  });
  const content = { subject: 'Title', content: 'Body' };
  expect(requests.map(({ form }) => form)).toEqual([
    { ...content, type: 'stream', to: 'ops' },
    { ...content, type: 'private', to: 'jane@x.example' },
  ]);
});

it("takes Shoutrrr's spelling, and lets data mention nobody", async () => {
  expect(
    await requestsOf('zulip://b%40x.example:k3y@chat.example?stream=ops&topic=Door', {
      payload: '@**all**',
      format: '*{payload}*',
    }),
  ).toMatchObject([
    { origin: 'https://chat.example', form: { to: 'ops', subject: 'Door', content: '*@&#42;&#42;all&#42;&#42;*' } },
  ]);
});

it.each(['uri', 'url'])('uploads a snapshot, and links to its %s', async (field) => {
  expect(
    await requestsOf('zulip://house@chat.example/k3y', { payload: SNAPSHOT, format: 'Door' }, () => ({
      json: { result: 'success', [field]: '/user_uploads/1/image.jpg' },
    })),
  ).toMatchObject([
    { path: '/api/v1/user_uploads', form: { file: { bytes: SNAPSHOT } } },
    { form: { to: 'general', content: 'Door\n[image.jpg](/user_uploads/1/image.jpg)' } },
  ]);
});

it('posts the text when the snapshot is refused', async () => {
  const refuseUploads = ({ path }) => (path.endsWith('uploads') ? { status: 413 } : undefined);
  const requests = await requestsOf(
    'zulip://house@chat.example/k3y',
    { payload: SNAPSHOT, format: 'Door' },
    refuseUploads,
  );
  expect(requests[1]?.form).toMatchObject({ content: 'Door' });
});
