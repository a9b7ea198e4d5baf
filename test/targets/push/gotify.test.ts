import { expect, it } from 'vitest';
import gotify from '../../../targets/push/gotify.js';
import { asProvider } from '../../support/providers.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { requestsOf, urlProblem } from '../../support/urls.js';

it('sends Markdown, a click URL and an image as extras', async () => {
  const api = await startRecorder(asProvider('gotify'));
  const address = { token: 'AbC', markdown: true, click: 'https://home.example/?room={room}' };
  const phone = openService(gotify, { options: { url: api.url }, address });
  await phone.send({ payload: '{"room": "a*b&c"}', format: '**{room}**', image: 'https://cam.example/1.jpg' });
  expect(api.requests[0]?.json).toMatchObject({
    message: '**a\\*b&c**',
    extras: {
      'client::display': { contentType: 'text/markdown' },
      'client::notification': {
        click: { url: 'https://home.example/?room=a*b%26c' },
        bigImageUrl: 'https://cam.example/1.jpg',
      },
    },
  });
});

it.each([
  ['gotify://push.example:8080/AbC', 'http://push.example:8080', '/message', 5],
  ['gotifys://push.example/sub/path/AbC?priority=high', 'https://push.example', '/sub/path/message', 8],
  ['https://push.example/message?token=AbC', 'https://push.example', '/message', 5],
])('posts to %s', async (url, origin, path, priority) => {
  const requests = await requestsOf(url);
  expect(requests).toMatchObject([{ method: 'POST', origin, path, headers: { 'x-gotify-key': 'AbC' } }]);
  expect(requests[0]?.json).toEqual({ priority, title: 'Title', message: 'Body' });
});

it.each([
  ['', { priority: -2 }, 0],
  ['', { priority: 1 }, 8],
  ['', { priority: 7 }, 7],
  ['', { priority: 99 }, 10],
  ['', { severity: 'failure' }, 10],
  ['?priority=low', { severity: 'failure' }, 0],
  ['?priority=low', { priority: 2 }, 0],
] as const)('maps %j and %j to the priority %i', async (query, sample, priority) => {
  expect(await requestsOf(`gotify://push.example/AbC${query}`, sample)).toMatchObject([{ json: { priority } }]);
});

it('names a missing token', async () => {
  expect(await urlProblem('gotify://push.example')).toContain('token is missing');
});

it('leaves out a click URL that cannot be filled', async () => {
  const api = await startRecorder(asProvider('gotify'));
  await openService(gotify, {
    options: { url: api.url },
    address: { token: 'AbC', click: 'https://h/{absent}' },
  }).send();
  expect(api.requests[0]?.json).not.toHaveProperty('extras');
});
