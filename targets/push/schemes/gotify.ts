import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';

const PRIORITIES = { low: 0, moderate: 3, normal: 5, high: 8, emergency: 10 };

function settings(url: NotificationUrl, token: string | undefined): UrlSettings {
  const priority = url.choice('priority', PRIORITIES);
  return {
    options: { url: url.http(url.path.slice(0, -1)) },
    addresses: [{ token, priority, markdown: url.param('format') === 'markdown', click: url.param('click') }],
    destination: { server: [url.server(), ...url.path.slice(0, -1)].join('/') },
  };
}

export default defineSchemes(
  {
    names: ['gotify', 'gotifys'],
    form: 'gotify(s)://host[:port][/path]/token',
    example: 'gotifys://gotify.example.org/AbCdEf123',
    read: (url) => settings(url, url.path.at(-1)),
  },
  {
    names: ['https', 'http'],
    form: 'http(s)://host[:port][/path]/message?token=token',
    example: 'https://gotify.example.org/message?token=AbCdEf123',
    accepts: (url) => url.path.at(-1) === 'message' && url.query.has('token'),
    read: (url) => settings(url, url.param('token')),
  },
);
