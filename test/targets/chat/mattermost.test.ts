import { expect, it } from 'vitest';
import mattermost from '../../../targets/chat/mattermost.js';
import { asProvider } from '../../support/providers.js';
import { startRecorder } from '../../support/recorder.js';
import { openService, type Sample } from '../../support/service.js';
import { requestsOf } from '../../support/urls.js';

async function posted(sample: Sample) {
  const { url, requests } = await startRecorder(asProvider('mattermost'));
  await openService(mattermost, { address: [`${url}/hooks/abc`, 'town', 'bot', null] }).send({
    title: 'Car',
    ...sample,
  });
  return requests[0].json;
}

it('posts text without the title, and keeps its data from mentioning anyone', async () => {
  expect(await posted({ payload: '@all', format: 'Seen {payload}' })).toEqual({
    channel: 'town',
    username: 'bot',
    text: 'Seen @\u200ball',
  });
});

it('shows a JSON object as a table, whatever its values', async () => {
  const text = `## Car
| key         | value      |
|:----------  |:---------- |
| a           | x\\|y z     |
| on          | True       |
| none        | None       |
| inner       | {"b": 1.0} |
`;
  expect(await posted({ payload: '{"a": "x|y\\nz", "on": true, "none": null, "inner": {"b": 1.0}}' })).toMatchObject({
    text,
  });
});

it('makes a table of a format that writes JSON', async () => {
  expect(await posted({ payload: '"*', format: '{{"a": "{payload}"}}' })).toMatchObject({
    text: expect.stringContaining('| a           | "\\*        |'),
  });
});

it.each([
  [
    'mmost://bot@chat.example:8065/sub/AbC?channel=#town',
    'http://chat.example:8065/sub',
    { username: 'bot', channel: 'town' },
  ],
  ['mattermost://chat.example/AbC/town', 'https://chat.example', { channel: 'town' }],
  ['https://mattermost.example/hooks/AbC', 'https://mattermost.example', {}],
])('posts to %s', async (url, server, more) => {
  const [{ origin, path, json }] = await requestsOf(url);
  expect([origin + path, json]).toEqual([
    `${server}/hooks/AbC`,
    { text: 'Title\r\nBody', username: 'mqttwarn', ...more },
  ]);
});
