import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it.each(['wecombot://KeY', 'https://qyapi.weixin.qq.com/cgi-bin/webhook/send?key=KeY'])('posts to %s', async (url) => {
  expect(await requestsOf(url)).toMatchObject([
    {
      origin: 'https://qyapi.weixin.qq.com',
      path: '/cgi-bin/webhook/send',
      query: { key: 'KeY' },
      json: { msgtype: 'text', text: { content: 'Title\r\nBody' } },
    },
  ]);
});

it('cuts a text to 2,048 bytes', async () => {
  const [{ json }] = await requestsOf('wecombot://KeY', '火'.repeat(1000));
  expect(Buffer.byteLength(json.text.content)).toBe(2047);
});

it.each([
  [200, { errcode: 45_009 }, 'unavailable'],
  [200, { errcode: 93_000 }, 'unavailable'],
  [200, { errcode: 40_058 }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('wecombot://KeY', { status, json })).toBe(outcome);
});
