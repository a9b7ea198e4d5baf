import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it.each(['freemobile://12345678@KeY', 'freemobile://?user=12345678&pass=KeY'])('sends to %s, in ASCII', async (url) => {
  const [{ origin, path, text }] = await requestsOf(url, 'Fumée');
  expect([origin + path, text]).toEqual([
    'https://smsapi.free-mobile.fr/sendmsg',
    '{"user":"12345678","pass":"KeY","msg":"Title\\r\\nFum\\u00e9e"}',
  ]);
});

it.each([
  [402, '', 'unavailable'],
  [403, '', 'unavailable'],
  [400, '', 'rejected'],
])('takes %i %j as %s', async (status, answer, outcome) => {
  const reply = typeof answer === 'string' ? { body: answer } : { json: answer };
  expect(await outcomeAt('freemobile://1@KeY', { status, ...reply })).toBe(outcome);
});
