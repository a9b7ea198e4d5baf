import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it('pushes to each recipient, with a token that holds slashes', async () => {
  const messages = [
    { type: 'text', text: 'Title\r\nBody' },
    { type: 'image', originalContentUrl: 'https://cam/1' },
  ];
  expect(await requestsOf('line://a+b//c/d=/U1/U2', { image: 'https://cam/1' })).toMatchObject(
    ['U1', 'U2'].map((to) => ({
      origin: 'https://api.line.me',
      path: '/v2/bot/message/push',
      headers: { authorization: 'Bearer a+b//c/d=' },
      json: { to, messages },
    })),
  );
});

it('repeats its key in a retry, and takes a key that LINE knows as delivered', async () => {
  const keyAt = async (time: number) => (await requestsOf('line://t=/U1', { time }))[0].headers['x-line-retry-key'];
  const key = await keyAt(1);
  expect(key).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
  expect([(await keyAt(1)) === key, (await keyAt(2)) === key]).toEqual([true, false]);
  expect(await outcomeAt('line://t=/U1', { status: 409, headers: { 'x-line-accepted-request-id': '1' } })).toBe(
    'delivered',
  );
});
