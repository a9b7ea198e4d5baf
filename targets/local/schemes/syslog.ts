import { defineSchemes, type NotificationUrl, parseHostAndPort, type UrlSettings } from '../../../src/service/index.js';

function settings(url: NotificationUrl, written = 'user', options: UrlSettings['options'] = {}): UrlSettings {
  const facility = url.param('facility') ?? written;
  const extra = url.flag('logperror') ? 'perror' : undefined;
  return {
    options,
    addresses: [{ facility, option: url.flag('logpid') === false ? extra : (extra ?? 'pid') }],
    destination: { server: url.scheme === 'rsyslog' ? url.server() : undefined, keys: ['facility'] },
    titleSeparator: ': ',
  };
}

export default defineSchemes(
  {
    names: ['syslog'],
    form: 'syslog://[facility]',
    example: 'syslog://daemon',
    read: (url) => settings(url, url.parts.at(-1)),
  },
  {
    names: ['rsyslog'],
    form: 'rsyslog://host[:port][/facility]',
    example: 'rsyslog://logs.example.org/daemon',
    read(url) {
      return settings(url, url.path.at(-1), { ...parseHostAndPort(url.server()) });
    },
  },
);
