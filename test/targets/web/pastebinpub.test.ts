import { expect, it } from 'vitest';
import pastebin from '../../../targets/web/pastebinpub.js';
import { openService } from '../../support/service.js';
import { divertRequests } from '../../support/urls.js';

const address = ['dev', 'jane', 'pw', 'private', '1H'];

function site(...replies: string[]) {
  return divertRequests(({ path }) => ({
    body: path.includes('login') ? 'userkey' : (replies.shift() ?? 'https://pastebin.com/a'),
  }));
}

it('logs in once, and keeps the privacy', async () => {
  const requests = await site();
  await openService(pastebin, { address }).send('one', 'two');
  const paste = {
    api_option: 'paste',
    api_dev_key: 'dev',
    api_user_key: 'userkey',
    api_paste_private: '2',
    api_paste_expire_date: '1H',
  };
  expect(requests).toMatchObject([
    {
      origin: 'https://pastebin.com',
      path: '/api/api_login.php',
      form: { api_user_name: 'jane', api_user_password: 'pw' },
    },
    { path: '/api/api_post.php', form: { ...paste, api_paste_code: 'one' } },
    { form: { api_paste_code: 'two' } },
  ]);
});

it('logs in again once its key is refused, and tells a spent quota from a bad paste', async () => {
  const requests = await site(
    'Bad API request, invalid api_user_key',
    'Post limit, maximum pastes per 24h reached',
    'Bad API request, api_paste_code was empty',
  );
  const { outcome } = openService(pastebin, { address: ['dev', 'jane', 'pw', 1] });
  expect(await outcome()).toMatch(/^unavailable/);
  expect(await outcome()).toMatch(/^unavailable: .*Post limit/);
  expect(await outcome()).toMatch(/^rejected/);
  expect(requests.filter(({ path }) => path.includes('login'))).toHaveLength(2);
});
