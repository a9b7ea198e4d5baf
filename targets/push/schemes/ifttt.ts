import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';

function settings(url: NotificationUrl, [key, ...events]: readonly string[]): UrlSettings {
  const extras = { values: url.prefixed('+'), without: Object.keys(url.prefixed('-')) };
  return {
    options: { detailed: true },
    addresses: url.recipients(events, 'events').map((event) => ({ key, event, ...extras })),
    destination: { keys: ['event'] },
  };
}

export default defineSchemes(
  {
    names: ['ifttt'],
    form: 'ifttt://key/event[/event…]',
    example: 'ifttt://dK3y0123456789abcdefgh@door_open',
    read: (url) => settings(url, url.user ? [url.user, ...url.parts] : url.parts),
  },
  {
    names: ['https'],
    form: 'https://maker.ifttt.com/trigger/event/with/key/key',
    example: 'https://maker.ifttt.com/trigger/door_open/with/key/dK3y0123456789abcdefgh',
    accepts: (url) => url.host === 'maker.ifttt.com',
    read(url) {
      const [kind, ...rest] = url.path;
      return settings(url, kind === 'trigger' ? [...rest.slice(3, 4), ...rest.slice(0, 1)] : rest);
    },
  },
);
