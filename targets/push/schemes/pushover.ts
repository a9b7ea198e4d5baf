import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';
import { STEP_NAMES } from '../shared/priorities.js';

interface Keys {
  user_key: string | undefined;
  app_token: string | undefined;
}

/** Devices share one request. A `#group` is a user key of its own. */
function settings(url: NotificationUrl, keys: Keys, levels: readonly string[]): UrlSettings {
  const recipients = url.recipients(levels, 'devices');
  const groups = recipients.flatMap((name) => (name?.startsWith('#') ? [{ user_key: name.slice(1) }] : []));
  const devices = recipients.filter((name) => !name?.startsWith('#')).map((name) => name ?? 'ALL_DEVICES');
  const look = {
    priority: url.choice('priority', STEP_NAMES),
    sound: url.param('sound') ?? 'pushover',
    html: url.param('format') === 'html',
    url: url.param('url'),
    url_title: url.param('url_title'),
  };
  const audiences = devices.length > 0 ? [{ devices: devices.join(',') }, ...groups] : groups;
  return {
    options: { use_data: false, api_retry: url.param('interval', 'retry') ?? 900, api_expire: url.param('expire') },
    addresses: audiences.map((audience) => ({ ...keys, ...look, ...audience })),
    destination: { keys: ['user_key', 'devices'] },
  };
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
    // A key asks for end-to-end encryption, which must not be dropped in silence.
    accepts: (url) => !url.query.has('key'),
    read: (url) => settings(url, { user_key: url.user, app_token: url.host || undefined }, url.path),
  },
  {
    names: ['pushover'],
    form: 'pushover://shoutrrr:app_token@user_key[/?devices=device,…]',
    example: 'pushover://shoutrrr:azGDORePK8gMaC0QOYAM@uQiRzpo4DXghDmr9Qzzf/?devices=phone',
    read: (url) => settings(url, { user_key: url.host || undefined, app_token: url.password }, []),
  },
);
