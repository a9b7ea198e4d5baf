import { defineSchemes, type NotificationUrl } from '../../../src/service/index.js';
import { serverOf } from '../../shared/self-hosted.js';

const LEVELS = { active: 'active', timesensitive: 'timeSensitive', passive: 'passive', critical: 'critical' };

function looks(url: NotificationUrl): Record<string, unknown> {
  const asWritten = ['volume', 'group', 'category', 'badge', 'icon'].map((name) => [name, url.param(name)]);
  return {
    ...Object.fromEntries(asWritten),
    sound: url.param('sound')?.replace(/(\.caf)?$/, '.caf'),
    level: url.choice('level', LEVELS),
    click: url.param('click', 'url'),
    call: url.flag('call'),
    markdown: url.param('format') === 'markdown',
  };
}

export default defineSchemes(
  {
    names: ['bark', 'barks'],
    form: 'bark(s)://[user:password@]host[:port]/device_key[/device_key…]',
    example: 'barks://api.day.app/AbCdEfGh123456',
    read: (url) => ({
      options: { ...serverOf(url), encryption_key: url.param('key') },
      addresses: url.recipients().map((device_key) => ({ device_key, ...looks(url) })),
      destination: { server: url.server(), keys: ['device_key'] },
      limit: { length: url.param('key') ? 2000 : 3000, inBytes: true },
    }),
  },
  {
    names: ['bark'],
    form: 'bark://:device_key@host[:port][/path]',
    example: 'bark://:AbCdEfGh123456@api.day.app',
    accepts: (url) => !url.user && url.password !== undefined,
    read: (url) => ({
      options: { url: `${url.param('scheme') ?? 'https'}://${url.server()}${url.rawPath}` },
      addresses: [{ device_key: url.password, ...looks(url) }],
      destination: { server: url.server(), keys: ['device_key'] },
    }),
  },
);
