import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';
import { MARKDOWN_TO_HTML } from '../../shared/conversions.js';
import { formatOf } from '../../shared/url-parameters.js';
import { STEP_NAMES } from '../shared/priorities.js';

/** `retry` counts attempts, up to 10. In older URLs it is the interval of an emergency, which is at least this. */
const SHORTEST_INTERVAL = 30;

interface Keys {
  user_key: string | undefined;
  app_token: string | undefined;
}

/** Devices share one request. A `#group` is a user key of its own. */
function settings(url: NotificationUrl, keys: Keys, levels: readonly string[]): UrlSettings {
  const recipients = url.recipients(levels, 'devices');
  const groups = recipients.flatMap((name) => (name?.startsWith('#') ? [{ user_key: name.slice(1) }] : []));
  const devices = recipients.filter((name) => !name?.startsWith('#')).map((name) => name ?? 'ALL_DEVICES');
  const format = formatOf(url);
  const look = {
    priority: url.choice('priority', STEP_NAMES),
    sound: url.param('sound') ?? 'pushover',
    html: format === 'html' || format === 'markdown',
    url: url.param('url'),
    url_title: url.param('url_title'),
  };
  const audiences = devices.length > 0 ? [{ devices: devices.join(',') }, ...groups] : groups;
  const addresses = audiences.map((audience) => ({ ...keys, ...look, ...audience }));
  const [interval, retry] = [url.param('interval'), url.query.get('retry') || undefined];
  const api_retry = interval ?? (Number(retry) >= SHORTEST_INTERVAL ? retry : 900);
  const encryption_key = url.query.has('key') && url.flag('e2ee') !== false ? url.param('key') : undefined;
  url.tolerate('key', 'e2ee');
  return {
    options: { use_data: false, api_retry, api_expire: url.param('expire'), encryption_key },
    addresses,
    conversion: format === 'markdown' ? MARKDOWN_TO_HTML : undefined,
    limit: { length: 1024 },
    former: {
      options: { api_retry: interval ?? retry ?? 900 },
      addresses: addresses.map((address) => [{ ...address, html: url.param('format') === 'html' }]),
    },
    destination: { keys: ['user_key', 'devices'] },
  };
}

function readApprise(url: NotificationUrl): UrlSettings {
  return settings(url, { user_key: url.user, app_token: url.host || undefined }, url.path);
}

export default defineSchemes(
  {
    names: ['pover'],
    form: 'pover://user_key/app_token[/device…]',
    example: 'pover://uQiRzpo4DXghDmr9Qzzf/azGDORePK8gMaC0QOYAM',
    accepts: (url) => !url.user && url.path.length > 0,
    read: (url) => settings(url, { user_key: url.host || undefined, app_token: url.path[0] }, url.path.slice(1)),
  },
  {
    names: ['pover'],
    form: 'pover://user_key@app_token[/device or #group…]',
    example: 'pover://uQiRzpo4DXghDmr9Qzzf@azGDORePK8gMaC0QOYAM/phone',
    read: readApprise,
  },
  {
    names: ['pover'],
    form: 'pover://user_key@app_token[/device or #group…]?key=encryption_key',
    example: `pover://uQiRzpo4DXghDmr9Qzzf@azGDORePK8gMaC0QOYAM?key=${'0f'.repeat(32)}`,
    accepts: (url) => url.query.has('key'),
    isLater: true,
    read: readApprise,
  },
  {
    names: ['pushover'],
    form: 'pushover://shoutrrr:app_token@user_key[/?devices=device,…]',
    example: 'pushover://shoutrrr:azGDORePK8gMaC0QOYAM@uQiRzpo4DXghDmr9Qzzf/?devices=phone',
    read: (url) => settings(url, { user_key: url.host || undefined, app_token: url.password }, []),
  },
);
