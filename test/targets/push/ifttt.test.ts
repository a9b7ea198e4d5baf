import { expect, it } from 'vitest';
import ifttt from '../../../targets/push/ifttt.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, urlProblem } from '../../support/urls.js';

it('posts the message as value1, escapes the path and heeds the status', async () => {
  const requests = await divertRequests(() => ({ status: 401 }));
  expect(await openService(ifttt, { address: ['k/y', 'a b'] }).outcome('Body')).toMatch(/^unavailable/);
  expect(requests[0].path).toBe('/trigger/a%20b/with/key/k%2Fy');
  expect(requests[0].form).toEqual({ value1: 'Body' });
});

it.each([
  'ifttt://KeY/door',
  'ifttt://KeY@door',
  'ifttt://KeY?events=door',
  'https://maker.ifttt.com/trigger/door/with/key/KeY',
])('triggers %s', async (url) => {
  const json = { value1: 'Title', value2: 'Body', value3: 'info' };
  expect(await requestsOf(url)).toMatchObject([
    { origin: 'https://maker.ifttt.com', path: '/trigger/door/with/key/KeY', json },
  ]);
});

it('adds and removes values, and needs an event', async () => {
  const [request] = await requestsOf('ifttt://KeY/door?+site=lab&-value3');
  expect(request.json).toEqual({ value1: 'Title', value2: 'Body', site: 'lab' });
  expect(await urlProblem('ifttt://KeY')).toBe('event is missing');
});
