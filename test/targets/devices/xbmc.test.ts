import { expect, it } from 'vitest';
import xbmc from '../../../targets/devices/xbmc.js';
import { asProvider } from '../../support/providers.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { requestsOf } from '../../support/urls.js';

it('shows a notification, with Basic authentication', async () => {
  const api = await startRecorder(asProvider('xbmc'));
  await openService(xbmc, { address: [`127.0.0.1:${api.port}`, 'kodi', 'pw'] }).send({
    title: 'Door',
    payload: '[CR]',
    format: '[B]{payload}[/B]',
  });
  expect(api.requests).toMatchObject([{ path: '/jsonrpc', headers: { authorization: `Basic ${btoa('kodi:pw')}` } }]);
  expect(api.requests[0]?.json).toEqual({
    jsonrpc: '2.0',
    method: 'GUI.ShowNotification',
    id: 1,
    params: { title: 'Door', message: '[B][\u200bCR][/B]', image: '', displaytime: 10_000 },
  });
});

it('notices a JSON-RPC error', async () => {
  const api = await startRecorder(() => ({ json: { error: { code: -32602, message: 'Invalid params.' } } }));
  expect(await openService(xbmc, { address: [api.url] }).outcome()).toMatch(/^rejected: .*Invalid params/);
});

it.each([
  ['kodi://tv.example', 'http://tv.example', 12_000],
  ['kodis://tv.example:8443?duration=5', 'https://tv.example:8443', 5000],
  ['xbmc://tv.example', 'http://tv.example:8080', 12_000],
])('posts to %s', async (url, origin, displaytime) => {
  expect(await requestsOf(url, { severity: 'failure' })).toMatchObject([
    { origin, json: { params: { title: 'Title', message: 'Body', image: 'error', displaytime } } },
  ]);
});
