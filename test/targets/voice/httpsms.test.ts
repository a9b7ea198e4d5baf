import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it.each(['httpsms://KeY@15551230000/15551234567', 'httpsms://15551234567?key=KeY&from=15551230000'])(
  'sends to %s',
  async (url) => {
    expect(await requestsOf(url)).toMatchObject([
      {
        origin: 'https://api.httpsms.com',
        path: '/v1/messages/send',
        headers: { 'x-api-key': 'KeY' },
        json: { from: '+15551230000', to: '+15551234567', content: 'Title\r\nBody' },
      },
    ]);
  },
);

it.each([
  [422, { status: 'error', data: { from: ['no phone found'] } }, 'unavailable'],
  [422, { status: 'error', data: { content: ['required'] } }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('httpsms://KeY@15551230000', { status, json })).toBe(outcome);
});
