import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it('sends to an ID, a number and an e-mail address', async () => {
  const form = { from: '*MYHOUSE', secret: 'S3cret', text: 'Title\r\nBody' };
  expect(await requestsOf('threema://*MYHOUSE@S3cret/ECHOECHO/+41791234567?to=a@example.org')).toMatchObject(
    [{ to: 'ECHOECHO' }, { phone: '41791234567' }, { email: 'a@example.org' }].map((recipient) => ({
      origin: 'https://msgapi.threema.ch',
      path: '/send_simple',
      form: { ...form, ...recipient },
    })),
  );
});

it.each([
  [400, '', 'unavailable'],
  [402, '', 'unavailable'],
  [413, '', 'rejected'],
])('takes %i %j as %s', async (status, answer, outcome) => {
  const reply = typeof answer === 'string' ? { body: answer } : { json: answer };
  expect(await outcomeAt('threema://*MYHOUSE@S3cret/ECHOECHO', { status, ...reply })).toBe(outcome);
});
