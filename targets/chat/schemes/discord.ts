import {
  defineSchemes,
  markSecret,
  type NotificationUrl,
  UrlProblem,
  type UrlSettings,
} from '../../../src/service/index.js';

function mention(name: string): string {
  const [, role, id] = /^<?@?(&?)(\d+)>?$/.exec(name) ?? [];
  return id ? `<@${role}${id}>` : name.replace(/^@?/, '@');
}

function settings(url: NotificationUrl, [id, token]: readonly (string | undefined)[], username?: string): UrlSettings {
  if (!id || !token) throw new UrlProblem(`the webhook ${id ? 'token' : 'id'} is missing`);
  const server = url.param('base_url') ?? 'https://discord.com';
  const address = {
    webhook: `${server}/api/webhooks/${encodeURIComponent(id)}/${encodeURIComponent(markSecret(token))}`,
    username: url.param('botname', 'username') ?? username,
    avatar_url: url.param('avatar_url', 'avatarurl'),
    thread: url.param('thread', 'thread_id'),
    embed: url.param('format') === 'markdown' || url.query.has('thread') || url.query.has('url'),
    href: url.param('href', 'url'),
    ping: url.list('ping').map(mention),
    tts: url.flag('tts'),
    flags: url.param('flags'),
  };
  url.tolerate('avatar', 'footer', 'footer_logo', 'fields', 'batch');
  const limit = { length: 2000 - address.ping.join(' ').length - (address.ping.length > 0 ? 3 : 0), withTitle: true };
  return { addresses: [address], destination: { server: `${server}/${id}`, keys: ['thread'] }, limit };
}

export default defineSchemes(
  {
    names: ['discord'],
    form: 'discord://[botname@]webhook_id/webhook_token',
    example: 'discord://4174216298/JHMHI8qBe7bk2ZwO5U711o3dV_js',
    read: (url) => settings(url, url.parts, url.user),
  },
  {
    names: ['discord'],
    form: 'discord://webhook_token@webhook_id',
    example: 'discord://JHMHI8qBe7bk2ZwO5U711o3dV_js@4174216298',
    accepts: (url) => url.user !== undefined && url.path.length === 0,
    read: (url) => settings(url, [url.host, url.user]),
  },
  {
    names: ['https'],
    form: 'https://discord.com/api/webhooks/webhook_id/webhook_token',
    example: 'https://discord.com/api/webhooks/4174216298/JHMHI8qBe7bk2ZwO5U711o3dV_js',
    accepts: (url) => /^(\w+\.)?discord(app)?\.com$/.test(url.host) && url.path.includes('webhooks'),
    read: (url) => settings(url, url.path.slice(url.path.indexOf('webhooks') + 1)),
  },
);
