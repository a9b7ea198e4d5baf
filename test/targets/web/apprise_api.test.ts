import { expect, it } from 'vitest';
import appriseApi from '../../../targets/web/apprise_api.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { requestsOf, SNAPSHOT } from '../../support/urls.js';

const content = { title: 'Title', body: 'Body', type: 'info', format: 'text' };

it.each([
  'apprises://u:p@api.example/sub/k3y?tags=a,b&+X-Site=home',
  'https://u:p@api.example/sub/notify/k3y?tags=a,b&+X-Site=home',
])('posts a form to %s', async (url) => {
  const requests = await requestsOf(url);
  expect(requests).toMatchObject([
    {
      origin: 'https://api.example',
      path: '/sub/notify/k3y',
      headers: { authorization: `Basic ${btoa('u:p')}`, 'x-site': 'home' },
    },
  ]);
  expect(requests[0]?.form).toEqual({ ...content, tag: 'a,b' });
});

it('attaches a snapshot to a form or to JSON', async () => {
  const sample = { payload: SNAPSHOT, severity: 'warning' } as const;
  expect(await requestsOf('apprise://api.example/k3y', sample)).toMatchObject([
    { form: { type: 'warning', file01: { name: 'image.jpg', bytes: SNAPSHOT } } },
  ]);
  expect(await requestsOf('apprise://api.example/k3y?method=json', sample)).toMatchObject([
    { json: { attachments: [{ filename: 'image.jpg', mimetype: 'image/jpeg', base64: SNAPSHOT.toString('base64') }] } },
  ]);
});

it.each([
  [204, /^unavailable: .*no configuration/],
  [424, /^unavailable/],
])('does not take status %i for success', async (status, expected) => {
  const api = await startRecorder(() => ({ status }));
  expect(await openService(appriseApi, { options: { url: api.url }, address: ['k3y'] }).outcome()).toMatch(expected);
});
