import { expect, it } from 'vitest';
import fbchat from '../../../targets/chat/fbchat.js';
import { asProvider } from '../../support/providers.js';
import { openService } from '../../support/service.js';
import { divertRequests } from '../../support/urls.js';

const address = ['1047', 'EAAtoken', '6283'];

it('sends through the Messenger Send API', async () => {
  const requests = await divertRequests(asProvider('fbchat'));
  await openService(fbchat, { address }).send('Hi');
  expect(requests).toMatchObject([
    {
      origin: 'https://graph.facebook.com',
      path: '/v26.0/1047/messages',
      headers: { authorization: 'Bearer EAAtoken' },
      json: { messaging_type: 'UPDATE', recipient: { id: '6283' }, message: { text: 'Hi' } },
    },
  ]);
});

it('refuses a personal login, and sends its password nowhere', async () => {
  const requests = await divertRequests(asProvider('fbchat'));
  expect(() => fbchat.address.parse(['jane@example.org', 'pw', 'Joe'])).toThrow(/no personal login/);
  expect(await openService(fbchat, { address: ['jane', 'pw', 'Joe'] }).outcome()).toMatch(
    /^rejected: .*no personal login/,
  );
  expect(requests).toEqual([]);
});

it.each([
  [400, 190, 'unavailable'],
  [400, 613, 'unavailable'],
  [403, 10, 'rejected'],
  [400, 100, 'rejected'],
])('takes status %i with error %i as %s', async (status, code, outcome) => {
  await divertRequests(() => ({ status, json: { error: { code, message: 'Why' } } }));
  expect(await openService(fbchat, { address }).outcome()).toMatch(new RegExp(`^${outcome}: .*Why`));
});
