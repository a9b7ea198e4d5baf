import { expect, it } from 'vitest';
import { requestsOf, SNAPSHOT } from '../../support/urls.js';

it.each(['wxteams://T0ken', 'https://api.ciscospark.com/v1/webhooks/incoming/T0ken'])(
  'posts to the webhook %s',
  async (url) => {
    expect(await requestsOf(url, { format: '**{who}**', added: { who: '<@all>' } })).toMatchObject([
      {
        origin: 'https://webexapis.com',
        path: '/v1/webhooks/incoming/T0ken',
        json: { markdown: 'Title\r\n**\\<@\u200ball\\>**' },
      },
    ]);
  },
);

it('posts as a bot to each room', async () => {
  expect(await requestsOf('webex://T0ken/r1?to=r2/r3&format=text')).toMatchObject(
    ['r1', 'r2', 'r3'].map((roomId) => ({
      path: '/v1/messages',
      headers: { authorization: 'Bearer T0ken' },
      json: { roomId, text: 'Title\r\nBody' },
    })),
  );
});

it('uploads a snapshot with its text', async () => {
  expect(await requestsOf('webex://T0ken/r1', { payload: SNAPSHOT, format: 'Motion' })).toMatchObject([
    { form: { roomId: 'r1', markdown: 'Title\r\nMotion', files: { bytes: SNAPSHOT } } },
  ]);
});
