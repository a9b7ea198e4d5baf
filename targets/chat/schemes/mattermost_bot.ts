import { defineSchemes, type NotificationUrl } from '../../../src/service/index.js';

export function isBotUrl({ query }: NotificationUrl): boolean {
  const mode = query.get('mode')?.toLowerCase();
  return mode ? mode.startsWith('b') : Boolean(query.get('team'));
}

export default defineSchemes({
  names: ['mmost', 'mmosts'],
  form: 'mmost(s)://[team@]host[:port][/path]/access_token?mode=bot&to=channel_id or #channel,…',
  example: 'mmosts://house@chat.example.org/s9x9x8xywjgw9x9x8xyq?mode=bot&to=#alerts',
  accepts: isBotUrl,
  read(url) {
    url.param('mode');
    const team = url.param('team', 'botname') ?? url.user;
    const named = url.recipients(url.list('channel', 'channels')).map((channel) => channel?.replace(/^%23/, '#'));
    const channels = url.usable(
      named,
      (channel) => Boolean(team) || !channel?.startsWith('#'),
      'the name of a channel needs a team',
    );
    return {
      options: { url: url.http(url.path.slice(0, -1)), token: url.path.at(-1) },
      addresses: channels.map((channel) => ({ channel: channel?.replace(/^\+/, ''), team })),
      destination: { server: url.server(), keys: ['channel', 'team'] },
      limit: { length: 4000, withTitle: true },
    };
  },
});
