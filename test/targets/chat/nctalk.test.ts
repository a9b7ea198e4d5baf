import { expect, it } from 'vitest';
import { requestsOf, urlProblem } from '../../support/urls.js';

it('posts to each room', async () => {
  const requests = await requestsOf('nctalks://jane:pw@cloud.example/r00m1/r00m2?url_prefix=/nc&+X-Site=home');
  const headers = { authorization: `Basic ${btoa('jane:pw')}`, 'ocs-apirequest': 'true', 'x-site': 'home' };
  expect(requests).toMatchObject(
    ['r00m1', 'r00m2'].map((room) => ({
      origin: 'https://cloud.example',
      path: `/nc/ocs/v2.php/apps/spreed/api/v1/chat/${room}`,
      headers,
    })),
  );
  expect(requests[0]?.json).toEqual({ message: 'Title\r\nBody' });
});

it('is silent at a low priority, and lets data mention nobody', async () => {
  const sample = { priority: -1, payload: '@all a@b.example', format: 'From {payload}' };
  expect(await requestsOf('nctalk://jane:pw@cloud.example/r00m', sample)).toMatchObject([
    { json: { message: 'Title\r\nFrom @\u200ball a@b.example', silent: true } },
  ]);
});

it('names a missing room', async () => {
  expect(await urlProblem('nctalk://jane:pw@cloud.example')).toContain('room is missing');
});
