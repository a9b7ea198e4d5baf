import { expect, it } from 'vitest';
import { outcomeAt, readUrl, requestsOf } from '../../support/urls.js';

it('shows a notification on the clock', async () => {
  expect(
    await requestsOf('lametric://KeY@clock?sound=a03&cycles=2&icon_type=alert', { severity: 'failure' }),
  ).toMatchObject([
    {
      origin: 'http://clock:8080',
      path: '/api/v2/device/notifications',
      headers: { authorization: `Basic ${btoa('dev:KeY')}` },
      json: {
        priority: 'critical',
        icon_type: 'alert',
        model: {
          cycles: 2,
          frames: [{ icon: 'i9184', text: 'Title\r\nBody' }],
          sound: { category: 'alarms', id: 'alarm3' },
        },
      },
    },
  ]);
});

it.each([
  'lametric://T0ken==@com.lametric.app1/2?icon=#120',
  'https://developer.lametric.com/api/v1/dev/widget/update/com.lametric.app1/2?token=T0ken==&icon=120',
])('updates the app of %s', async (url) => {
  expect(await requestsOf(url)).toMatchObject([
    {
      origin: 'https://developer.lametric.com',
      path: '/api/v1/dev/widget/update/com.lametric.app1/2',
      headers: { 'x-access-token': 'T0ken==' },
      json: { frames: [{ icon: '120', text: 'Title\r\nBody', index: 0 }] },
    },
  ]);
});

it.each([
  ['bike', 'bicycle'],
  ['knock', 'knock-knock'],
  ['dog01', 'dog'],
  ['not2', 'notification2'],
  ['+++', 'positive3'],
  ['win', 'win'],
  ['alarm1', 'alarm1'],
])('knows the sound %s as %s', async (written, sound) => {
  expect((await readUrl(`lametric://KeY@clock?sound=${written}`)).targets).toMatchObject([{ address: { sound } }]);
});

it.each([
  [400, { errors: [{ message: "Only notifications with priority 'critical' are allowed in current mode" }] }, 'failed'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('lametric://KeY@clock', { status, json })).toBe(outcome);
});
