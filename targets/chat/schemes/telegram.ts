import { defineSchemes, type NotificationUrl, UrlProblem, type UrlSettings } from '../../../src/service/index.js';

interface Dialect {
  token: string | undefined;
  chats: (string | undefined)[];
  parseMode: string | undefined;
  preview: boolean;
}

function settings(url: NotificationUrl, { token, chats, parseMode, preview }: Dialect): UrlSettings {
  const [, bare] = /^(?:bot)?(\d+:[\w-]+)$/i.exec(token ?? '') ?? [];
  if (!bare) throw new UrlProblem('the bot token is missing, or is not a number, a colon and a key');
  const topic = url.param('topic', 'thread');
  const look = {
    silent: url.flag('silent') ?? url.flag('notification') === false,
    preview: url.flag('preview') ?? preview,
  };
  return {
    options: { token: bare, parse_mode: parseMode, use_chat_id: true, show_title: true },
    addresses: chats.map((chat = '') => {
      const [name = '', thread = topic] = chat.split(':');
      return { contact: /^[a-z_]/i.test(name) ? `@${name}` : name, thread, ...look };
    }),
    // A new token of the same bot begins with the same number.
    destination: { server: bare.split(':')[0], keys: ['contact', 'thread'] },
    limit: { length: 4096, withTitle: true },
  };
}

function readApprise(url: NotificationUrl, token: string | undefined, levels: readonly string[]): UrlSettings {
  const markdown = /^v?1/i.test(url.param('mdv') ?? '') ? 'Markdown' : 'MarkdownV2';
  const format = url.param('format');
  url.tolerate('detect', 'content');
  const parseMode = format === 'text' ? undefined : format === 'markdown' ? markdown : 'HTML';
  return settings(url, { token, chats: url.recipients(levels, 'chat_id'), parseMode, preview: false });
}

export default defineSchemes(
  {
    names: ['tgram'],
    form: 'tgram://bot_token[/chat_id[:thread]…]',
    example: 'tgram://123456789:AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw/987654321',
    read: (url) => readApprise(url, url.port === undefined ? url.host : `${url.host}:${url.port}`, url.path),
  },
  {
    names: ['telegram'],
    form: 'telegram://bot_token@telegram?chats=chat_id[:thread],…',
    example: 'telegram://123456789:AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw@telegram?chats=987654321',
    read(url) {
      const chats = url.list('chats', 'channels');
      if (chats.length === 0) throw new UrlProblem('chats is missing');
      const mode = url.param('parsemode');
      const token = url.password ? `${url.user}:${url.password}` : url.user;
      return settings(url, {
        token,
        chats,
        parseMode: mode?.toLowerCase() === 'none' ? undefined : mode,
        preview: true,
      });
    },
  },
  {
    names: ['https'],
    form: 'https://api.telegram.org/bot<bot_token>/sendMessage?chat_id=chat_id',
    example: 'https://api.telegram.org/bot123456789:AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw/sendMessage?chat_id=987654321',
    accepts: (url) => url.host === 'api.telegram.org',
    read: (url) => readApprise(url, url.path[0], []),
  },
);
