import { describe, expect, it } from 'vitest';
import telegram from '../../../targets/chat/telegram.js';
import type { Answer, Recorded } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

const chats = [
  { id: 1, first_name: 'Ann', username: 'ann' },
  { id: 2, first_name: 'Bo' },
  { id: 3, first_name: 'Bo' },
];
const bot = () => ({ json: { ok: true, result: [{ poll: {} }, ...chats.map((chat) => ({ message: { chat } }))] } });
const refusal = (error_code: number, description: string, more = {}) => ({
  status: error_code,
  json: { ok: false, error_code, description, ...more },
});

async function open(contact: unknown, options = {}, answer: (request: Recorded) => Answer = bot) {
  const requests = await divertRequests(answer);
  return { ...openService(telegram, { options: { token: '1:A', ...options }, address: [contact] }), requests };
}

describe('a section', () => {
  it.each([
    ['#-100', {}],
    ['-100', { use_chat_id: true }],
  ])('sends plain text to %s', async (contact, options) => {
    const chat = await open(contact, options);
    await chat.send('x'.repeat(5000));
    expect(chat.requests).toMatchObject([{ origin: 'https://api.telegram.org', path: '/bot1:A/sendMessage' }]);
    expect(chat.requests[0].json).toEqual({ chat_id: -100, text: `${'x'.repeat(4095)}…`, disable_notification: false });
  });

  it.each(['Ann', '@Ann'])('looks %s up once', async (contact) => {
    const chat = await open(contact);
    await chat.send('a', 'b');
    expect(chat.requests).toMatchObject([
      { path: '/bot1:A/getUpdates' },
      { json: { chat_id: 1 } },
      { json: { chat_id: 1 } },
    ]);
  });

  it.each([
    ['Bo', /^unavailable: several chats fit Bo: name one of 2,3/],
    ['Cy', /^unavailable: Cy must write to the bot first/],
  ])('does not guess who %s is', async (contact, outcome) => {
    expect(await (await open(contact)).outcome()).toMatch(outcome);
  });

  it.each([
    ['HTML', '<b>{x}</b>', '<b>a_*&lt;i&gt;.</b>'],
    ['MarkdownV2', '*{x}* `{x}`', '*a\\_\\*<i\\>\\.* `a_*<i>.`'],
    ['Markdown', '{x} *{x}* `{x}` {x}', 'a\\_\\*<i>. *a_*\\**<i>.* `a_*<i>.` a\\_\\*<i>.'],
  ])('escapes data for %s', async (parse_mode, format, text) => {
    const chat = await open('#1', { parse_mode });
    await chat.send({ payload: '{"x": "a_*<i>."}', format });
    expect(chat.requests).toMatchObject([{ json: { text, parse_mode } }]);
  });

  it('sends broken markup as plain text', async () => {
    const chat = await open('#1', { parse_mode: 'Markdown' }, ({ text }) =>
      text.includes('parse_mode') ? refusal(400, "Bad Request: can't parse entities") : bot(),
    );
    await chat.send('front_door');
    expect(chat.requests[1].json).toEqual({ chat_id: 1, text: 'front_door', disable_notification: false });
  });

  it.each([
    [refusal(400, 'chat not found'), /^unavailable: .*chat not found/],
    [{ ...refusal(400, 'message text is empty'), status: 200 }, /^rejected/],
    [refusal(404, 'Not Found'), /^unavailable/],
    [{ status: 502, body: 'Bad Gateway' }, /^unavailable/],
  ])('reads the answer %j', async (answer, outcome) => {
    expect(await (await open('#1', {}, () => answer)).outcome()).toMatch(outcome);
  });

  it.each([
    ['MarkdownV2', '.', '\\.'],
    ['HTML', '<', '&lt;'],
  ])('counts a character that %s escapes as one', async (parse_mode, character, escaped) => {
    const chat = await open('#1', { parse_mode });
    for (const length of [4096, 4097])
      await chat.send({ added: { text: character.repeat(length - 1) }, format: 'a{text}' });
    expect(chat.requests.map(({ json }) => json.text)).toEqual([
      `a${escaped.repeat(4095)}`,
      `a${escaped.repeat(4094)}…`,
    ]);
  });

  it('follows a group that has become a supergroup', async () => {
    const upgraded = refusal(400, 'group chat was upgraded', { parameters: { migrate_to_chat_id: -1005 } });
    const chat = await open('#-5', {}, ({ json }) => (json.chat_id === -5 ? upgraded : bot()));
    await chat.send('one', 'two');
    expect(chat.requests.map(({ json }) => `${json.chat_id} ${json.text}`)).toEqual([
      '-5 one',
      '-1005 one',
      '-1005 two',
    ]);
  });

  it('waits as long as it is asked to, and probes the chat', async () => {
    const chat = await open('#1', {}, () => refusal(429, 'Too Many Requests', { parameters: { retry_after: 7 } }));
    await expect(chat.probe()).rejects.toMatchObject({ retryAfter: 7000 });
    expect(chat.requests).toMatchObject([{ path: '/bot1:A/getChat', json: { chat_id: 1 } }]);
  });
});

describe('a URL', () => {
  const html = { parse_mode: 'HTML', text: '<b>Title</b>\r\nBody', disable_web_page_preview: true };
  const plain = { text: 'Title\r\nBody', disable_web_page_preview: false };

  it.each([
    ['tgram://123:AbC-d/-100/news', [{ chat_id: -100 }, { chat_id: '@news' }], html],
    ['tgram://bot123%3AAbC-d/5:7?silent=yes', [{ chat_id: 5, message_thread_id: 7, disable_notification: true }], html],
    ['https://api.telegram.org/bot123:AbC-d/sendMessage?chat_id=5', [{ chat_id: 5 }], html],
    [
      'telegram://123:AbC-d@telegram?channels=-100:3,@news',
      [{ chat_id: -100, message_thread_id: 3 }, { chat_id: '@news' }],
      plain,
    ],
    ['tgram://123:AbC-d/5?format=markdown', [{ chat_id: 5, parse_mode: 'MarkdownV2', text: '*Title*\r\nBody' }], html],
  ])('sends to %s', async (url, each, common) => {
    const requests = await requestsOf(url, {}, bot);
    expect(requests.map(({ path, json }) => [path, json])).toEqual(
      each.map((own) => ['/bot123:AbC-d/sendMessage', { disable_notification: false, ...common, ...own }]),
    );
  });

  it('finds the only chat of a bot', async () => {
    const owner = () => ({ json: { ok: true, result: [{ message: { chat: chats[0] } }] } });
    expect((await requestsOf('tgram://123:AbC', {}, owner))[1].json).toMatchObject({ chat_id: 1 });
  });

  it('sends a snapshot with its caption, and a long text after it', async () => {
    expect(await requestsOf('tgram://123:AbC/5', { payload: SNAPSHOT, body: 'Body' }, bot)).toMatchObject([
      { path: '/bot123:AbC/sendPhoto', form: { chat_id: '5', caption: html.text, photo: { bytes: SNAPSHOT } } },
    ]);
    expect(
      await requestsOf('tgram://123:AbC/5', { image: 'https://cam.example/1', body: 'x'.repeat(2000) }, bot),
    ).toMatchObject([{ json: { photo: 'https://cam.example/1' } }, { path: '/bot123:AbC/sendMessage' }]);
  });

  it('names what is missing', async () => {
    expect(await urlProblem('tgram://AbC/5')).toContain('bot token is missing');
    expect(await urlProblem('telegram://123:AbC@telegram')).toBe('chats is missing');
  });
});
