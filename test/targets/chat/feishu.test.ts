import { createHmac } from 'node:crypto';
import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it('posts a text in which data mentions nobody', async () => {
  const [{ origin, path, json }] = await requestsOf('feishu://T0ken', {
    format: 'By {who}',
    added: { who: '<at user_id="all">' },
  });
  expect(origin + path).toBe('https://open.feishu.cn/open-apis/bot/v2/hook/T0ken');
  expect(json).toEqual({ msg_type: 'text', content: { text: 'Title\r\nBy <\u200bat user_id="all">' } });
});

it('signs a post to Lark', async () => {
  const [{ origin, json }] = await requestsOf('https://open.larksuite.com/open-apis/bot/v2/hook/T0ken?secret=s3');
  expect([origin, json.sign]).toEqual([
    'https://open.larksuite.com',
    createHmac('sha256', `${json.timestamp}\ns3`).digest('base64'),
  ]);
});

it.each([
  [200, { StatusCode: 0 }, 'delivered'],
  [200, { code: 11_232 }, 'unavailable'],
  [200, { code: 19_024 }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('feishu://T0ken', { status, json })).toBe(outcome);
});
