import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it.each([
  [
    'matrixs://house:T0ken@h?mode=hookshot&path=hooks&format=markdown',
    'https://h/hooks/T0ken',
    { username: 'house', text: 'Title\r\n*a*', html: '<h1>Title</h1><p><em>a</em></p>' },
  ],
  [
    'matrix://T0ken@h:9000?mode=matrix',
    'http://h:9000/api/v1/matrix/hook/T0ken',
    { displayName: 'mqttwarn', format: 'plain', text: 'Title\r\n*a*' },
  ],
  [
    'matrix://T0ken@h?mode=slack&format=markdown',
    'http://h/api/v1/matrix/hook/T0ken',
    { mrkdwn: true, attachments: [{ title: 'Title', text: '*a*' }] },
  ],
  [
    `matrix://${'a1'.repeat(32)}?format=html`,
    `https://webhooks.t2bot.io/api/v1/matrix/hook/${'a1'.repeat(32)}`,
    { format: 'html', text: '<h1>Title</h1>*a*' },
  ],
])('posts to %s', async (url, webhook, json) => {
  const [request] = await requestsOf(url, '*a*');
  expect(request.origin + request.path).toBe(webhook);
  expect(request.json).toMatchObject(json);
});

it.each([[200, { success: false }, 'failed']])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('matrix://T0ken@h?mode=matrix', { status, json })).toBe(outcome);
});
