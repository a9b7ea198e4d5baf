import { defineSchemes } from '../../../src/service/index.js';

const LONG_LIVED_TOKEN = /^([\w-]+\.[\w-]+\.[\w-]+|[\da-f]{8}\.[\da-f]{64})$/i;

/** `domain.action`, or `domain.action:target,target`. */
function addressesOf(written: string, batch: boolean | undefined): object[] {
  const [action = '', list] = written.split(/:(.*)/s);
  if (!list) return written.split(',').map((action) => ({ action }));
  const targets = list.split(',');
  // Apprise always writes `targets`, which the actions of `notify` refuse.
  const field = /^notify\.|^[^.]*$/.test(action) ? 'target' : 'targets';
  return (batch ? [targets] : targets.map((target) => [target])).map((targets) => ({
    action,
    fields: { [field]: targets },
  }));
}

export default defineSchemes({
  names: ['hassio', 'hassios'],
  form: 'hassio(s)://host[:port]/token[/action…]',
  example: 'hassio://homeassistant.local/eyJhbGciOi.eyJpc3Mi.c2lnbmF0dXJl/notify.mobile_app_phone',
  read(url) {
    const named = url.param('token', 'accesstoken') ?? url.path.find((level) => LONG_LIVED_TOKEN.test(level));
    const levels = named ? url.path.filter((level) => level !== named) : [];
    const actions = [...levels, ...(url.param('to')?.split(/[\s/]+/) ?? [])];
    const [batch, notification_id] = [url.flag('batch'), url.param('nid')];
    const prefix = url.param('prefix')?.split('/').filter(Boolean);
    return {
      options: { url: url.http(prefix, url.secure ? undefined : 8123), token: named ?? url.path.at(-1) },
      addresses: actions.length > 0 ? actions.flatMap((action) => addressesOf(action, batch)) : [{ notification_id }],
      destination: { server: url.server(), keys: ['action', 'fields'] },
    };
  },
});
