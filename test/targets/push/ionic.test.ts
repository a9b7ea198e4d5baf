import { expect, it } from 'vitest';
import ionic from '../../../targets/push/ionic.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';

it('pushes to the tokens that are not blank', async () => {
  const api = await startRecorder();
  await openService(ionic, { options: { base_url: api.url }, address: ['app', 'shh', 'one', ' ', null, 'two'] }).send(
    'Hi',
  );
  expect(api.requests).toMatchObject([
    {
      path: '/api/v1/push',
      headers: { authorization: `Basic ${btoa('shh:')}`, 'x-ionic-application-id': 'app' },
      json: { tokens: ['one', 'two'], notification: { alert: 'Hi' } },
    },
  ]);
});

it('refuses an address without a token', () => {
  expect(() => ionic.address.parse(['app', 'shh', ''])).toThrow(/device token/);
});
