import { expect, it } from 'vitest';
import ncloud from '../../../targets/push/ncloud.js';
import { asProvider } from '../../support/providers.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { outcomeAt, requestsOf } from '../../support/urls.js';

const API = '/ocs/v2.php/apps/notifications/api/v2/admin_notifications';

it('notifies a user, and the members of a group', async () => {
  const requests = await requestsOf('nclouds://admin:pw@h/@ann/#family?url_prefix=cloud');
  expect(requests.map(({ path }) => path)).toEqual(
    [`${API}/ann`, '/ocs/v1.php/cloud/groups/family', `${API}/jane`, `${API}/john`].map((path) => `/cloud${path}`),
  );
  expect(requests[0]).toMatchObject({
    origin: 'https://h',
    headers: { 'ocs-apirequest': 'true', authorization: `Basic ${btoa('admin:pw')}` },
    form: { shortMessage: 'Title', longMessage: 'Body' },
  });
});

it('notifies everyone on an old server', async () => {
  const [users, first] = await requestsOf('ncloud://admin:pw@h/everyone?version=20');
  expect([users.path, first.path]).toEqual([
    '/ocs/v1.php/cloud/users',
    '/ocs/v2.php/apps/admin_notifications/api/v1/notifications/jane',
  ]);
});

it('goes on after an unknown member, and repeats nothing to the others', async () => {
  const api = await startRecorder((request) =>
    api.requests.length === 2 ? { status: 404 } : asProvider('ncloud')(request),
  );
  const family = openService(ncloud, { options: { url: api.url }, address: ['#family'] });
  expect(await family.outcome({ time: 1 })).toMatch(/^failed: delivered to all but jane/);
  await family.send({ time: 1 });
  expect(api.requests.map(({ path }) => path.split('/').at(-1))).toEqual(['family', 'jane', 'john', 'family', 'jane']);
});

it.each([
  [200, { ocs: { meta: { status: 'failure', statuscode: 998 }, data: [] } }, 'unavailable'],
  [200, { ocs: { data: { users: [] } } }, 'unavailable'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('ncloud://admin:pw@h/#nobody', { status, json })).toBe(outcome);
});
