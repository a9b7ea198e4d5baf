import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it('pushes to groups, ids and names', async () => {
  const id = 'a1'.repeat(16);
  const query = { apikey: 'key', title: 'Title', text: 'Body', priority: '1' };
  expect(await requestsOf(`join://key/Phone/${id}/allison?priority=high`)).toMatchObject(
    [{ deviceId: 'group.phone' }, { deviceId: id }, { deviceNames: 'allison' }].map((device) => ({
      origin: 'https://joinjoaomgcd.appspot.com',
      path: '/_ah/api/messaging/v1/sendPush',
      query: { ...query, ...device },
    })),
  );
  expect(await requestsOf('join://key')).toMatchObject([{ query: { deviceId: 'group.all', priority: '0' } }]);
});

it.each([
  [200, { success: false, userAuthError: true }, 'unavailable'],
  [200, { success: false, errorMessage: 'No device' }, 'failed'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('join://key', { status, json })).toBe(outcome);
});
