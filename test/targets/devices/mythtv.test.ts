import { expect, it } from 'vitest';
import mythtv from '../../../targets/devices/mythtv.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';

it('posts a notification whose text is fit for XML', async () => {
  const api = await startRecorder(() => ({ body: '<bool>true</bool>' }));
  const tv = openService(mythtv, { options: { timeout: 10 }, address: [`127.0.0.1:${api.port}`, '192.168.1.255'] });
  await tv.send({ payload: 'a < b', title: 'Door', severity: 'warning' });
  expect(api.requests[0]?.path).toBe('/Myth/SendNotification');
  expect(api.requests[0]?.form).toEqual({
    Message: 'a &lt; b',
    Origin: 'Door',
    Type: 'warning',
    Timeout: '10',
    Address: '192.168.1.255',
    Progress: '-1',
  });
});

it('notices a failure inside a 200', async () => {
  const api = await startRecorder(() => ({ json: { bool: false } }));
  expect(await openService(mythtv, { address: [api.url] }).outcome()).toMatch(/^failed/);
});
