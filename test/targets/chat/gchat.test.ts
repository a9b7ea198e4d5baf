import { expect, it } from 'vitest';
import { requestsOf } from '../../support/urls.js';

it.each([
  'gchat://Sp4ce/K3y/T0k%3D',
  'https://chat.googleapis.com/v1/spaces/Sp4ce/messages?key=K3y&token=T0k%3D',
  'googlechat://chat.googleapis.com/v1/spaces/Sp4ce/messages?key=K3y&token=T0k%3D',
])('posts to %s', async (url) => {
  const requests = await requestsOf(url);
  expect(requests).toMatchObject([
    { origin: 'https://chat.googleapis.com', path: '/v1/spaces/Sp4ce/messages', query: { key: 'K3y', token: 'T0k=' } },
  ]);
  expect(requests[0]?.json).toEqual({ text: 'Title\r\nBody' });
});

it('replies in a thread, shows the image, and lets data mention nobody', async () => {
  const imageUrl = 'https://cam.example/1.jpg';
  const sample = { title: '<users/all>', payload: '<users/all> 1<2', format: '<users/1> {payload}', image: imageUrl };
  expect(await requestsOf('gchat://s/k/t/door', sample)).toMatchObject([
    {
      query: { messageReplyOption: 'REPLY_MESSAGE_FALLBACK_TO_NEW_THREAD' },
      json: {
        text: '<\u200busers/all>\r\n<users/1> <\u200busers/all> 1<2',
        thread: { thread_key: 'door' },
        cardsV2: [{ card: { sections: [{ widgets: [{ image: { imageUrl } }] }] } }],
      },
    },
  ]);
});
