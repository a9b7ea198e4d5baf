import {
  defineSchemes,
  markSecret,
  type NotificationUrl,
  UrlProblem,
  type UrlSettings,
} from '../../../src/service/index.js';
import { isBotUrl } from './mattermost_bot.js';

function settings(
  url: NotificationUrl,
  server: string,
  token: string | undefined,
  channels: string[] = [],
): UrlSettings {
  if (!token) throw new UrlProblem('the token of the webhook is missing');
  const sender = {
    hook_url: `${server}/hooks/${encodeURIComponent(markSecret(token))}`,
    username: url.param('botname') ?? url.user ?? 'mqttwarn',
    icon_url: url.param('icon_url', 'icon'),
  };
  url.tolerate('mode');
  return {
    limit: { length: 4000, withTitle: true },
    options: { tables: false, show_title: true },
    addresses: url
      .recipients([...channels, ...url.list('channel', 'channels')])
      .map((channel) => ({ ...sender, channel: channel?.replace(/^[#+]/, '') })),
    destination: { server: url.server(), keys: ['channel'] },
  };
}

export default defineSchemes(
  {
    names: ['mmost', 'mmosts'],
    form: 'mmost(s)://[botname@]host[:port][/path]/hook_token',
    example: 'mmosts://chat.example.org/s9x9x8xywjgw9x9x8xyq?channel=alerts',
    accepts: (url) => !isBotUrl(url),
    read: (url) => settings(url, url.http(url.path.slice(0, -1)), url.path.at(-1)),
  },
  {
    names: ['mattermost'],
    form: 'mattermost://[botname@]host[:port]/hook_token[/channel]',
    example: 'mattermost://chat.example.org/s9x9x8xywjgw9x9x8xyq/alerts',
    read: (url) =>
      settings(url, `${url.flag('disabletls') ? 'http' : 'https'}://${url.server()}`, url.path[0], url.path.slice(1)),
  },
  {
    names: ['https', 'http'],
    form: 'http(s)://mattermost.domain/hooks/hook_token',
    example: 'https://mattermost.example.org/hooks/s9x9x8xywjgw9x9x8xyq',
    accepts: (url) => url.host.startsWith('mattermost.') && url.path.at(-2) === 'hooks',
    read: (url) => settings(url, url.http(url.path.slice(0, -2)), url.path.at(-1)),
  },
);
