import { expect, it } from 'vitest';
import prowl from '../../../targets/push/prowl.js';
import { asProvider } from '../../support/providers.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { requestsOf } from '../../support/urls.js';

it('posts the title, message and a priority within the scale', async () => {
  const api = await startRecorder(asProvider('prowl'));
  const phone = openService(prowl, { options: { base_url: api.url }, address: ['k3y', 'house'] });
  await phone.send({ payload: 'Smoke', title: 'Kitchen', priority: 5 });
  expect(api.requests).toMatchObject([
    {
      path: '/publicapi/add',
      form: { apikey: 'k3y', application: 'house', event: 'Kitchen', description: 'Smoke', priority: '2' },
    },
  ]);
});

it('waits when the quota is spent', async () => {
  const api = await startRecorder(() => ({ status: 406 }));
  const phone = openService(prowl, { options: { base_url: api.url }, address: ['k3y'] });
  expect(await phone.outcome()).toMatch(/^unavailable: .*406/);
});

it('sends to a URL', async () => {
  const form = { apikey: 'KeY', providerkey: 'PrOv', event: 'Title', description: 'Body', priority: '1' };
  expect(await requestsOf('prowl://KeY/PrOv?priority=high')).toMatchObject([
    { origin: 'https://api.prowlapp.com', form },
  ]);
});
