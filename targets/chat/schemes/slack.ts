import {
  defineSchemes,
  markSecret,
  type NotificationUrl,
  UrlProblem,
  type UrlSettings,
} from '../../../src/service/index.js';
import { formatOf } from '../../shared/url-parameters.js';

const HOOKS = {
  hook: 'https://hooks.slack.com/services',
  'gov-hook': 'https://hooks.slack-gov.com/services',
  workflow: 'https://hooks.slack.com/workflows',
  trigger: 'https://hooks.slack.com/triggers',
};

type Access = { token: string } | { webhook: string };

/** A name is a channel's unless it says otherwise: `+` marks an id, and `@` a user or an e-mail address. */
function channelOf(name: string): string {
  return name.startsWith('+') ? name.slice(1) : /[#@]/.test(name) ? name : `#${name}`;
}

function settings(url: NotificationUrl, access: Access, channels: readonly string[], username?: string): UrlSettings {
  const isWorkflow = 'webhook' in access && /\/(workflows|triggers)\//.test(access.webhook);
  const sender = { username: url.param('botname', 'username') ?? username, icon: url.param('icon', 'icon_url') };
  const reply = url.param('thread_ts');
  const card = isWorkflow ? 'workflow' : 'card';
  const layout = !isWorkflow && url.flag('blocks') ? 'blocks' : card;
  const mrkdwn = (formatOf(url) ?? 'markdown') === 'markdown' ? undefined : false;
  url.tolerate('timestamp', 'blocks');
  return {
    options: { layout, footer: url.flag('footer'), use_data: false, mrkdwn },
    former: { options: { layout: card, mrkdwn: undefined } },
    limit: { length: layout === 'blocks' ? 3000 : 35_000 },
    addresses: url.recipients(channels).map((recipient = 'token' in access ? '#general' : '') => {
      const [name, thread = reply] = recipient.split(':');
      return { ...access, ...sender, channel: name ? channelOf(name) : undefined, thread };
    }),
    // A webhook that is made anew keeps only its workspace.
    destination: {
      server: 'webhook' in access ? access.webhook.split('/')[4] : undefined,
      keys: ['channel', 'thread'],
    },
  };
}

function hook(url: NotificationUrl, base: string, tokens: readonly string[]): Access {
  if (tokens.length < 3) throw new UrlProblem(`token ${'ABC'[tokens.length]} of the webhook is missing`);
  markSecret(tokens.at(-1) ?? '');
  const root = base.replace(/^https:\/\/[^/]*/, (origin) => url.query.get('base_url') ?? origin);
  return { webhook: [root, ...tokens.map(encodeURIComponent)].join('/') };
}

function readApprise(url: NotificationUrl): UrlSettings {
  const given = url.param('token')?.split(/[/,]/);
  const base = url.choice('mode', { ...HOOKS, bot: null }) ?? HOOKS.hook;
  // Beside `?token=`, a host of `_` only holds the place.
  const channels = url.host === '_' ? url.path : url.parts;
  const [first = '', ...rest] = given ?? url.parts;
  if (first.startsWith('xo')) return settings(url, { token: first }, given ? channels : rest, url.user);
  if (!Object.values(HOOKS).includes(base))
    throw new UrlProblem(`mode must be one of ${Object.keys(HOOKS).join(', ')}`);
  const count = base === HOOKS.workflow ? 4 : 3;
  const access = hook(url, base, (given ?? url.parts).slice(0, count));
  return settings(url, access, given ? channels : url.parts.slice(count), url.user);
}

/** The token may hold slashes here, so the URL is cut at its `@`. */
const SHOUTRRR = /^slack:\/\/(hook|xox[a-z])(?::|%3A)([^@?]*)@([^/?]*)/i;

function readShoutrrr(url: NotificationUrl): UrlSettings {
  const [, kind = '', written = '', channel = ''] = SHOUTRRR.exec(url.text.trim()) ?? [];
  const parts = written.split(/[-/,]|%2F/i).filter(Boolean);
  if (kind === 'hook') return settings(url, hook(url, HOOKS.hook, parts), []);
  if (parts.length === 0 || !channel) throw new UrlProblem(`the ${channel ? 'token' : 'channel'} is missing`);
  const token = (parts[0] === kind ? parts : [kind, ...parts]).join('-');
  return settings(url, { token }, [`+${channel.replace(/^%23/, '#')}`]);
}

export default defineSchemes(
  {
    names: ['slack'],
    form: 'slack://[botname@]tokenA/tokenB/tokenC[/channel…] or slack://[botname@]bot_token/channel[/channel…]',
    example: 'slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7/#alerts',
    read: readApprise,
  },
  {
    names: ['slack'],
    form: 'slack://hook:tokenA-tokenB-tokenC@webhook or slack://xoxb:token@channel_id',
    example: 'slack://hook:T1JJ3T3L2-A1BRTD4JD-TIiajkdnlazkcOXrIdevi7@webhook',
    accepts: (url) => SHOUTRRR.test(url.text.trim()),
    read: readShoutrrr,
  },
  {
    names: ['https'],
    form: 'https://hooks.slack.com/services/tokenA/tokenB/tokenC',
    example: 'https://hooks.slack.com/services/T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7',
    accepts: (url) => /^hooks\.slack(-gov)?\.com$/.test(url.host),
    read: (url) => settings(url, hook(url, url.http(url.path.slice(0, 1)), url.path.slice(1)), []),
  },
);
