import { expect, it } from 'vitest';
import discord from '../../../targets/chat/discord.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

it.each([
  ['discord://42/AbC_d', {}, {}],
  ['discord://bot@42/AbC_d?tts=yes', { username: 'bot', tts: true }, {}],
  ['discord://AbC_d@42?thread_id=7&splitLines=false', {}, { thread_id: '7' }],
  ['https://discord.com/api/webhooks/42/AbC_d', {}, {}],
])('posts to %s', async (url, more, query) => {
  const [request] = await requestsOf(url);
  expect(request).toMatchObject({
    origin: 'https://discord.com',
    path: '/api/webhooks/42/AbC_d',
    query: { ...query, wait: 'true' },
  });
  expect(request.json).toEqual({ content: 'Title\r\nBody', tts: false, ...more });
});

it('sends a card in the colour of the severity, with the image and the mentions', async () => {
  const sample = { severity: 'failure', image: 'https://cam.example/1', priority: -1 } as const;
  const embeds = [{ title: 'Title', description: 'Body', color: 0xa32037, image: { url: sample.image } }];
  expect(await requestsOf('discord://42/AbC?format=markdown&ping=everyone,@%267', sample)).toMatchObject([
    { json: { embeds, content: '👉 @everyone <@&7>', flags: 4096 } },
  ]);
});

it('lets a format mention people, but not its data', async () => {
  const sample = { payload: '{"id": 7, "x": "@everyone **a_b** c@d"}', format: '@here <@{id}> {x}', title: '' };
  expect(await requestsOf('discord://42/AbC', sample)).toMatchObject([
    { json: { content: '@here <@7> @\u200beveryone \\*\\*a_b\\*\\* c@d' } },
  ]);
});

it('sends a snapshot and its text in one request, within the limit', async () => {
  const [{ form }] = await requestsOf('discord://42/AbC', { payload: SNAPSHOT, body: 'x'.repeat(3000) });
  expect(form).toMatchObject({ 'files[0]': { name: 'image.jpg', bytes: SNAPSHOT } });
  expect(JSON.parse(`${form?.payload_json}`).content).toHaveLength(2000);
});

it('waits as long as it is asked to', async () => {
  await divertRequests(() => ({ status: 429, json: { retry_after: 1.5 } }));
  const channel = openService(discord, { address: ['https://discord.com/api/webhooks/42/AbC'] });
  await expect(channel.send()).rejects.toMatchObject({ retryAfter: 1500 });
});

it('names a missing token', async () => {
  expect(await urlProblem('discord://42')).toBe('the webhook token is missing');
});
