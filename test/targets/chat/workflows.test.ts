import { expect, it } from 'vitest';
import { tempFolder } from '../../support/processes.js';
import { requestsOf, urlProblem } from '../../support/urls.js';

const invoke = '/workflows/a1b2/triggers/manual/paths/invoke';
const query = { sp: '/triggers/manual/run', sv: '1.0', sig: 'S1g_n' };
const direct = '/powerautomate/automations/direct';

it.each([
  ['workflows://flow.example:443/a1b2/S1g_n', invoke, '2016-06-01'],
  ['workflow://flow.example/a1b2/S1g_n?pa=yes&route=7', `${direct}/cu/7${invoke}`, '2022-03-01-preview'],
  [
    `https://flow.example:443${direct}${invoke}?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=S1g_n`,
    direct + invoke,
    '1',
  ],
])('posts a card to %s', async (url, path, version) => {
  const body = [
    { id: 'title', text: 'Title' },
    { id: 'body', text: 'Body', wrap: true },
  ];
  expect(await requestsOf(url)).toMatchObject([
    {
      origin: 'https://flow.example',
      path,
      query: { ...query, 'api-version': version },
      json: { type: 'message', attachments: [{ content: { type: 'AdaptiveCard', body } }] },
    },
  ]);
});

it.each(['https://outlook.webhook.office.com/webhookb2/g@t/IncomingWebhook/c/w', 'msteams://g@t/c/w'])(
  'posts to the connector %s',
  async (url) => {
    expect(await requestsOf(url)).toMatchObject([
      { origin: 'https://outlook.webhook.office.com', path: '/webhookb2/g@t/IncomingWebhook/c/w' },
    ]);
    await expect(
      requestsOf(url, {}, () => ({ body: 'Webhook message delivery failed with error: 429' })),
    ).rejects.toThrow(/429/);
  },
);

it('mentions whom the format names, but not whom the data names', async () => {
  const sample = {
    payload: '<at>eve</at>',
    format: '<at>jane</at> {payload}',
    severity: 'failure',
    image: 'https://cam.example/1.jpg',
  } as const;
  const content = {
    body: [{ color: 'Attention' }, {}, { type: 'Image', url: sample.image }],
    msteams: { entities: [{ text: '<at>jane</at>', mentioned: { id: 'jane' } }] },
  };
  expect(await requestsOf('workflows://flow.example/a1b2/S1g_n', sample)).toMatchObject([
    { json: { attachments: [{ content }] } },
  ]);
});

it('fills a template', async () => {
  const template = tempFolder().write('card.json', '{"type": "message", "text": "{{ site }}: {{app_body}}"}');
  const requests = await requestsOf(`workflows://flow.example/a1b2/S1g_n?template=${template}&:site=Home`, 'a "b"');
  expect(requests[0]?.json).toEqual({ type: 'message', text: 'Home: a "b"' });
});

it('names a missing signature', async () => {
  expect(await urlProblem('workflows://flow.example/a1b2')).toContain('signature is missing');
});
