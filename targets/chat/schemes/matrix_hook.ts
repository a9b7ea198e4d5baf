import {
  defineSchemes,
  markSecret,
  type NotificationUrl,
  UrlProblem,
  type UrlSettings,
} from '../../../src/service/index.js';
import { formatOf } from '../../shared/url-parameters.js';

const T2BOT = 'https://webhooks.t2bot.io';
const HOOK_PATH = '/api/v1/matrix/hook';

/** The webhook bridge that a `matrix://` URL is for. A host that is longer than any name is a token of t2bot.io. */
export function bridgeOf({ query, host }: NotificationUrl): string | undefined {
  const mode = query.get('mode')?.toLowerCase() || (/^[a-z\d]{64}$/i.test(host) ? 't2bot' : 'off');
  return mode === 'off' ? undefined : mode;
}

function settings(
  url: NotificationUrl,
  base: string,
  token: string | undefined,
  bridge: string,
  username?: string,
): UrlSettings {
  if (!token) throw new UrlProblem('the token of the webhook is missing');
  const webhook = `${base}/${encodeURIComponent(markSecret(token))}`;
  url.tolerate('version', 'v', 'msgtype=text', 'discovery', 'hsreq', 'e2ee');
  return {
    addresses: [{ webhook, bridge, username, format: formatOf(url) }],
    destination: { server: base.replace(/^\w+:\/\//, '') },
    limit: { length: 24_000, inBytes: true },
  };
}

export default defineSchemes(
  {
    names: ['matrix', 'matrixs'],
    form: 'matrix(s)://[botname:]token@host[:port]?mode=matrix, slack or hookshot or matrix://[botname@]t2bot_token',
    example: 'matrixs://house:Ex4mpleT0ken@hookshot.example.org?mode=hookshot',
    accepts: (url) => bridgeOf(url) !== undefined,
    read(url) {
      url.param('mode');
      const bridge = bridgeOf(url) ?? '';
      const named = url.param('token');
      if (bridge === 't2bot') return settings(url, T2BOT + HOOK_PATH, named ?? url.host, 'matrix', url.user);
      const levels = (url.param('path') ?? '/webhook').split('/').filter(Boolean);
      const token = named ?? url.password;
      const base = bridge === 'hookshot' ? url.http(levels) : url.http() + HOOK_PATH;
      return settings(url, base, token ?? url.user, bridge, token && url.user);
    },
  },
  {
    names: ['https'],
    form: `${T2BOT}${HOOK_PATH}/token`,
    example: `${T2BOT}${HOOK_PATH}/Ex4mpleT0ken`,
    accepts: (url) => url.host === 'webhooks.t2bot.io',
    read: (url) => settings(url, T2BOT + HOOK_PATH, url.path[4], 'matrix'),
  },
);
