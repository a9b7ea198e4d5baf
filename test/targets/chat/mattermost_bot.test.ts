import { expect, it } from 'vitest';
import { requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

it('finds a channel by its name, uploads a snapshot and posts', async () => {
  const headers = { authorization: 'Bearer T0ken' };
  expect(
    await requestsOf('mmosts://h/chat/T0ken?team=house&to=#alerts', { payload: SNAPSHOT, format: 'Motion' }),
  ).toMatchObject([
    { origin: 'https://h', path: '/chat/api/v4/teams/name/house/channels/name/alerts', headers },
    { path: '/chat/api/v4/files', headers, form: { channel_id: 'id1', files: { bytes: SNAPSHOT } } },
    {
      path: '/chat/api/v4/posts',
      headers,
      json: { channel_id: 'id1', message: 'Title\r\nMotion', file_ids: ['file1'] },
    },
  ]);
});

it('needs a team for a name, but not for an id', async () => {
  expect(await requestsOf('mmost://h/T0ken?mode=bot&to=%2Bc1')).toMatchObject([{ json: { channel_id: 'c1' } }]);
  expect(await urlProblem('mmost://h/T0ken?mode=bot&to=#alerts')).toMatch(/needs a team/);
});
