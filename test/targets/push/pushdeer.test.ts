import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it('pushes to the hosted server over TLS, or to its own', async () => {
  const request = { path: '/message/push', query: { pushkey: 'KeY' } };
  expect(await requestsOf('pushdeer://KeY')).toMatchObject([
    { ...request, origin: 'https://api2.pushdeer.com', form: { text: 'Title', desp: 'Body', type: 'text' } },
  ]);
  expect(await requestsOf('pushdeer://h:8800/KeY', { title: '' })).toMatchObject([
    { ...request, origin: 'http://h:8800', form: { text: 'Body', desp: '' } },
  ]);
});

it.each([[200, { code: 0, content: { result: false } }, 'unavailable']])(
  'takes %i %j as %s',
  async (status, json, outcome) => {
    expect(await outcomeAt('pushdeer://KeY', { status, json })).toBe(outcome);
  },
);
