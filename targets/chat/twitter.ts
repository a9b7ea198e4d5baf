import { createHmac, randomBytes } from 'node:crypto';
import { type Answers, defineService, httpUrl, positional, secret, z } from '../../src/service/index.js';
import { untilReset } from '../shared/reply.js';

const MAX_WEIGHT = 280;
/** These characters count as one. All others, the ellipsis among them, count as two. */
const LIGHT = /[\0-\u10ff\u2000-\u200d\u2010-\u201f\u2032-\u2037]/;

const address = positional({
  api_key: secret.describe('API key of the app.'),
  api_secret: secret.describe('Its secret.'),
  access_token: secret.describe('Access token of the account, with write permission.'),
  access_secret: secret.describe('Its secret.'),
});

type Address = z.output<typeof address>;

function fitPost(message: string): string {
  let weight = 0;
  let shortened = '';
  for (const character of message) {
    weight += LIGHT.test(character) ? 1 : 2;
    if (weight > MAX_WEIGHT) return `${shortened}…`;
    if (weight <= MAX_WEIGHT - 2) shortened += character;
  }
  return message;
}

function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** OAuth 1.0a for a request without query or form. The parameters are in the order in which they are signed. */
function authorization(method: string, url: string, keys: Address): string {
  const parameters = Object.entries({
    oauth_consumer_key: keys.api_key,
    oauth_nonce: randomBytes(16).toString('hex'),
    oauth_signature_method: 'HMAC-SHA1',
    oauth_timestamp: String(Math.floor(Date.now() / 1000)),
    oauth_token: keys.access_token,
    oauth_version: '1.0',
  });
  const query = parameters.map(([name, value]) => `${name}=${encode(value)}`).join('&');
  const signature = createHmac('sha1', `${encode(keys.api_secret)}&${encode(keys.access_secret)}`)
    .update([method, url, query].map(encode).join('&'))
    .digest('base64');
  parameters.push(['oauth_signature', signature]);
  return `OAuth ${parameters.map(([name, value]) => `${name}="${encode(value)}"`).join(', ')}`;
}

const X: Answers = {
  success: z.object({ data: z.object({ id: z.string() }) }),
  rejected: /duplicate/i,
  retryAfter: untilReset('x-rate-limit-reset'),
};

export default defineService({
  summary: 'Post to X (Twitter) through API v2.',
  notes: 'X may bill each post, and refuses one that repeats a recent post.',
  options: z.object({ base_url: httpUrl.prefault('https://api.twitter.com').describe('Address of the API.') }),
  address,
  example: "targets = {'account': ['api-key', 'api-secret', '12345-access-token', 'access-secret']}",
  open({ options, http }) {
    async function call(
      method: string,
      path: string,
      keys: Address,
      signal: AbortSignal,
      json?: unknown,
    ): Promise<void> {
      const url = `${options.base_url}/2/${path}`;
      const headers = { authorization: authorization(method, url, keys) };
      await http.request(method, url, { headers, json, answers: X, signal });
    }
    return {
      send: ({ address, message }, signal) => call('POST', 'tweets', address, signal, { text: fitPost(message) }),
      probe: (address, signal) => call('GET', 'users/me', address, signal),
    };
  },
});
