import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it('sends to each number, or else to the sender', async () => {
  const form = { api_key: 'key', api_secret: 'S3cret', from: '15551230000', ttl: '900000', text: 'Title\r\nBody' };
  expect(await requestsOf('vonage://key:S3cret@+15551230000/+15551234567')).toMatchObject([
    { origin: 'https://rest.nexmo.com', path: '/sms/json', form: { ...form, to: '15551234567' } },
  ]);
  expect(await requestsOf('nexmo://_?key=key&secret=S3cret&from=15551230000')).toMatchObject([
    { form: { ...form, to: '15551230000' } },
  ]);
});

it.each([
  ['Küche: 5 €', undefined],
  ['21 °C', 'unicode'],
])('sends %s with the type %s', async (text, type) => {
  expect((await requestsOf('vonage://key:S3cret@15551230000', text))[0].form.type).toBe(type);
});

it.each([
  [200, { messages: [{ status: '1' }] }, 'unavailable'],
  [200, { messages: [{ status: '0' }, { status: '9' }] }, 'unavailable'],
  [200, { messages: [{ status: '7' }] }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('vonage://key:S3cret@15551230000', { status, json })).toBe(outcome);
});
