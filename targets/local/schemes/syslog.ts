import { defineSchemes, type NotificationUrl, parseHostAndPort, type UrlSettings } from '../../../src/service/index.js';

const FACILITIES = 'kern user mail daemon auth syslog lpr news uucp cron ftp local0'.split(' ');

/** The beginning of a facility's name is enough. */
function fullName(written: string): string {
  return FACILITIES.find((name) => name !== written.toLowerCase() && name.startsWith(written.toLowerCase())) ?? written;
}

function settings(url: NotificationUrl, written = 'user', options: UrlSettings['options'] = {}): UrlSettings {
  const facility = fullName(url.param('facility') ?? written);
  const extra = url.flag('logperror') ? 'perror' : undefined;
  return {
    options,
    addresses: [{ facility, option: url.flag('logpid') === false ? extra : (extra ?? 'pid') }],
    destination: { server: url.scheme === 'rsyslog' ? url.server() : undefined, keys: ['facility'] },
    limit: { length: 7900, inBytes: true },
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
