import { createHmac } from 'node:crypto';
import { expect, it } from 'vitest';
import twitter from '../../../targets/chat/twitter.js';
import { asProvider } from '../../support/providers.js';
import { openService } from '../../support/service.js';
import { divertRequests } from '../../support/urls.js';

const address = ['key', 'se&cret', '1-token', 'shh'];

it('posts to API v2 with an OAuth 1.0a signature', async () => {
  const requests = await divertRequests(asProvider('twitter'));
  await openService(twitter, { address }).send('Hi');
  expect(requests).toMatchObject([{ origin: 'https://api.twitter.com', path: '/2/tweets', json: { text: 'Hi' } }]);
  const pairs = [...String(requests[0]?.headers.authorization).matchAll(/(\w+)="(.*?)"/g)];
  const { oauth_nonce, oauth_timestamp, oauth_signature } = Object.fromEntries(pairs.map((pair) => pair.slice(1)));
  const base =
    `POST&https%3A%2F%2Fapi.twitter.com%2F2%2Ftweets&oauth_consumer_key%3Dkey%26oauth_nonce%3D${oauth_nonce}` +
    `%26oauth_signature_method%3DHMAC-SHA1%26oauth_timestamp%3D${oauth_timestamp}%26oauth_token%3D1-token%26oauth_version%3D1.0`;
  expect(decodeURIComponent(oauth_signature)).toBe(createHmac('sha1', 'se%26cret&shh').update(base).digest('base64'));
});

it('counts characters as X does', async () => {
  const requests = await divertRequests(asProvider('twitter'));
  await openService(twitter, { address }).send('a'.repeat(280), 'a'.repeat(281), '火'.repeat(141));
  expect(requests.map(({ json }) => json)).toEqual(
    ['a'.repeat(280), `${'a'.repeat(278)}…`, `${'火'.repeat(139)}…`].map((text) => ({ text })),
  );
});

it.each([
  [403, 'You are not allowed to create a Tweet with duplicate content.', /^rejected/],
  [403, 'Forbidden', /^unavailable/],
  [402, 'CreditsDepleted', /^unavailable/],
])('sorts out status %i with %j', async (status, body, expected) => {
  await divertRequests(() => ({ status, body }));
  expect(await openService(twitter, { address }).outcome()).toMatch(expected);
});

it('waits until the rate limit is reset', async () => {
  await divertRequests(() => ({ status: 429, headers: { 'x-rate-limit-reset': String(Date.now() / 1000 + 600) } }));
  const error = await openService(twitter, { address })
    .send()
    .catch((error) => error);
  expect(error.retryAfter).toBeGreaterThan(500_000);
});
