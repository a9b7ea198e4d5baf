import { defineSchemes, type NotificationUrl, UrlProblem, type UrlSettings } from '../../../src/service/index.js';

const CLOUD = 'https://developer.lametric.com';
const APP_TOKEN = /^[a-z\d]{80,}==$/i;

function numbered(name: string, count: number): string[] {
  return Array.from({ length: count }, (_, index) => name + (index + 1));
}

const SOUNDS = [
  ...numbered('alarm', 13),
  ...numbered('negative', 5),
  ...numbered('positive', 6),
  ...`bicycle car cash cat dog dog2 energy knock-knock letter_email lose1 lose2 notification notification2 notification3
    notification4 open_door statistic thunder water1 water2 win win2 wind wind_short`.split(/\s+/),
];
const OTHER_NAMES = new Map([
  ['bike', 'bicycle'],
  ['email', 'letter_email'],
  ['door', 'open_door'],
]);

/** A sound may be written by its beginning and its number, as `a03` or `pos2`, or as a run of `+` or `-`. */
function soundOf(url: NotificationUrl): string | undefined {
  const written = url
    .param('sound')
    ?.toLowerCase()
    .replace(/^\++$|^-+$/, (signs) => (signs[0] === '+' ? 'pos' : 'neg') + signs.length);
  if (!written) return undefined;
  const [, start = '', number = '1'] = /^(\D*)0*(\d+)?$/.exec(OTHER_NAMES.get(written) ?? written) ?? [];
  const sound = SOUNDS.find((id) => start !== '' && id.startsWith(start) && (/\d+$/.exec(id)?.[0] ?? '1') === number);
  if (!sound) throw new UrlProblem("sound must be one of LaMetric's");
  return sound;
}

function settings(
  url: NotificationUrl,
  address: { url: string; key: string | undefined; user?: string | undefined },
): UrlSettings {
  const look = {
    sound: soundOf(url),
    icon: url.param('icon')?.replace(/^#/, '').toLowerCase() || undefined,
    priority: url.param('priority'),
    icon_type: url.param('icon_type'),
    // In a URL, 0 stands for the default.
    cycles: url.param('cycles')?.replace(/^-/, '').replace(/^0$/, '1'),
  };
  return {
    addresses: [{ ...address, ...look }],
    destination: { keys: ['url'] },
    limit: { length: 1000, withTitle: true },
  };
}

function readApp(
  url: NotificationUrl,
  server: string,
  written: string,
  level: string | undefined,
  token: string | undefined,
): UrlSettings {
  const [, id, version] = /^(?:com\.lametric\.)?([\w.-]+)(?:\/(\d+))?/i.exec(written) ?? [];
  if (!id) throw new UrlProblem('the id of the app is missing');
  const path = `com.lametric.${id}/${encodeURIComponent(url.param('app_ver') ?? level ?? version ?? '1')}`;
  return settings(url, { url: `${server}/api/v1/dev/widget/update/${path}`, key: token });
}

export default defineSchemes(
  {
    names: ['lametric', 'lametrics'],
    form: 'lametric(s)://[user:]api_key@host[:port] or lametric://app_token@app_id[/app_version]',
    example: 'lametric://0123456789abcdef@192.168.1.30?sound=cat',
    read(url) {
      const key = url.password ?? url.user;
      const [apiKey, app, token] = [url.param('apikey'), url.param('app', 'app_id'), url.param('token', 'app_token')];
      const looksLikeApp = (app ?? token ?? url.param('app_ver') ?? url.path[0]) || APP_TOKEN.test(key ?? '');
      const mode = url.param('mode')?.toLowerCase() ?? (looksLikeApp ? 'cloud' : 'device');
      if (mode === 'cloud') return readApp(url, CLOUD, app ?? url.host, url.path[0], token ?? key);
      if (mode !== 'device') throw new UrlProblem('mode must be device or cloud');
      return settings(url, { url: url.http([], 8080), key: apiKey ?? key, user: url.password && url.user });
    },
  },
  {
    names: ['https', 'http'],
    form: `${CLOUD}/api/v1/dev/widget/update/com.lametric.app_id/app_version?token=app_token`,
    example: `${CLOUD}/api/v1/dev/widget/update/com.lametric.0123456789abcdef/1?token=RXg0bXBsZQ==`,
    accepts: ({ rawPath }) => /^\/api\/v\d+\/dev\/widget\/update\/com\.lametric\./.test(rawPath),
    read: (url) => readApp(url, url.http(), url.path[5] ?? '', url.path[6], url.param('token')),
  },
);
