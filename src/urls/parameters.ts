// The parameters that any URL may have, whatever its scheme.
import { asFlag, type NotificationUrl } from '../service/notification-url.js';

/** Read by the parser. */
const PARSED = ['user', 'pass', 'password', 'host', 'port', 'scheme', 'disabletls'];
/** Apprise's logo, and what the queues and the daemon do in their own way. */
const TOLERATED = 'image store retry wait optional tz splitlines emojis=no redirect=yes format=text'.split(' ');

/** Apprise's spellings of the options that every section takes. */
export function sharedOptions(url: NotificationUrl): Record<string, unknown> {
  const verify = url.flag('verify');
  const [connect, read] = [url.param('cto'), url.param('rto')];
  return {
    ...(verify !== undefined && { tls_insecure: !verify }),
    ...((connect ?? read) && { timeout: Number(connect ?? 4) + Number(read ?? 4) }),
  };
}

/** The parameters that nothing has asked for so far. */
export function unreadParameters(url: NotificationUrl): [name: string, value: string][] {
  const read = new Set([...PARSED, ...[...url.asked].flat(2)]);
  return [...url.query].filter(([name]) => !read.has(name));
}

export function isTolerated(url: NotificationUrl, name: string, value: string): boolean {
  const flag = asFlag(value);
  const spellings = [
    name,
    `${name}=${value.toLowerCase()}`,
    flag === undefined ? '' : `${name}=${flag ? 'yes' : 'no'}`,
  ];
  return value === '' || spellings.some((each) => TOLERATED.includes(each) || url.tolerated.has(each));
}
