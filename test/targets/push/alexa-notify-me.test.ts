import { expect, it } from 'vitest';
import alexa from '../../../targets/push/alexa-notify-me.js';
import { openService } from '../../support/service.js';
import { divertRequests } from '../../support/urls.js';

it('posts the message and the code as JSON', async () => {
  const requests = await divertRequests(() => ({ status: 202 }));
  await openService(alexa, { address: ['c0de'] }).send('Smoke');
  expect(requests).toMatchObject([
    {
      origin: 'https://api.notifymyecho.com',
      path: '/v1/NotifyMe',
      json: { notification: 'Smoke', accessCode: 'c0de' },
    },
  ]);
});
