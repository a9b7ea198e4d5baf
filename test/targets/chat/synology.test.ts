import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it.each([
  'synologys://h:5001/T0ken/chat',
  'https://h:5001/chat/webapi/entry.cgi?api=SYNO.Chat.External&method=incoming&version=2&token=T0ken',
])('posts to %s', async (url) => {
  expect(await requestsOf(url, '5% & more')).toMatchObject([
    {
      origin: 'https://h:5001',
      path: '/chat/webapi/entry.cgi',
      query: { api: 'SYNO.Chat.External', method: 'incoming', version: '2', token: 'T0ken' },
      form: { payload: '{"text":"Title\\r\\n5% & more"}' },
    },
  ]);
});

it('posts the text when the file cannot be fetched', async () => {
  const json = { success: false, error: { code: 117 } };
  const requests = await requestsOf('synology://h/T0ken?file_url=http://cam/1', {}, ({ text }) =>
    text.includes('cam') ? { json } : undefined,
  );
  expect(requests.map(({ form }) => JSON.parse(form.payload).file_url)).toEqual(['http://cam/1', undefined]);
});

it.each([
  [200, { success: false, error: { code: 411, errors: 'create post too fast' } }, 'unavailable'],
  [200, { success: false, error: { code: 410, errors: 'msg too long' } }, 'rejected'],
])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('synology://h/T0ken', { status, json })).toBe(outcome);
});
