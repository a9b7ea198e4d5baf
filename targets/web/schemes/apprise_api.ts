import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';
import { serverOf } from '../../shared/self-hosted.js';

function settings(url: NotificationUrl, levels: readonly string[], key: string | undefined): UrlSettings {
  return {
    options: { ...serverOf(url, levels), method: url.param('method'), headers: url.prefixed('+') },
    addresses: [{ key, tags: url.list('tags', 'tag'), format: url.param('format') }],
    destination: { server: [url.server(), ...levels].join('/'), keys: ['key', 'tags'] },
  };
}

export default defineSchemes(
  {
    names: ['apprise', 'apprises'],
    form: 'apprise(s)://[user:password@]host[:port][/path]/key',
    example: 'apprise://localhost:8000/h0usehold',
    read(url) {
      const key = url.param('token', 'to');
      return key ? settings(url, url.path, key) : settings(url, url.path.slice(0, -1), url.path.at(-1));
    },
  },
  {
    names: ['https', 'http'],
    form: 'http(s)://host[:port][/path]/notify/key',
    example: 'https://apprise.example.org/notify/h0usehold',
    accepts: (url) => url.path.at(-2) === 'notify',
    read: (url) => settings(url, url.path.slice(0, -2), url.path.at(-1)),
  },
);
