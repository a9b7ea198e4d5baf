import { createHmac } from 'node:crypto';
import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it('signs a text that mentions members', async () => {
  const [{ origin, path, query, json }] = await requestsOf('dingtalk://SEC1@T0ken/13800138000');
  const sign = createHmac('sha256', 'SEC1').update(`${query.timestamp}\nSEC1`).digest('base64');
  expect([origin + path, query.access_token, query.sign]).toEqual([
    'https://oapi.dingtalk.com/robot/send',
    'T0ken',
    sign,
  ]);
  expect(json).toEqual({
    msgtype: 'text',
    text: { content: 'Title\r\nBody' },
    at: { atMobiles: ['13800138000'], isAtAll: false },
  });
});

it('posts Markdown', async () => {
  expect(await requestsOf('https://oapi.dingtalk.com/robot/send?access_token=T0ken&format=markdown')).toMatchObject([
    { json: { msgtype: 'markdown', markdown: { title: 'Title', text: 'Body' } } },
  ]);
});

it('waits out the block for sending too fast', async () => {
  await expect(requestsOf('dingtalk://T0ken', {}, () => ({ json: { errcode: 130_101 } }))).rejects.toMatchObject({
    retryAfter: 600_000,
  });
});

it.each([
  [200, { errcode: 310_000, errmsg: 'sign not match' }, 'unavailable'],
  [200, { errcode: 310_000, errmsg: 'keywords not in content' }, 'rejected'],
  [200, { errcode: 300_001, errmsg: 'token is not exist' }, 'unavailable'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('dingtalk://T0ken', { status, json })).toBe(outcome);
});
