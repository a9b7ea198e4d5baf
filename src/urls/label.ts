import type { NotificationUrl } from '../service/notification-url.js';

const MASK = '***';

/** For what no schema knows to be secret, such as the id in the path of a webhook. */
export function looksLikeToken(part: string): boolean {
  return /^[\w=.:~+-]{12,}$/.test(part) && /[a-z]/i.test(part) && /\d|[a-z][A-Z]/.test(part);
}

/** The URL as people may see it: without its login and query, and with no part of a secret. */
export function maskUrl(url: NotificationUrl, secrets: ReadonlySet<string>): string {
  const all = [...secrets].filter(Boolean);
  const overlaps = (part: string, secret: string): boolean =>
    part === secret || (part.length > 2 && secret.includes(part)) || (secret.length > 2 && part.includes(secret));
  // A webhook URL is secret as a whole, but its server is not.
  const hostIsSecret = all.some((secret) => overlaps(url.host, secret.replace(/^https?:\/\/[^/]*/i, '')));
  const server = hostIsSecret ? MASK : [url.host, url.port].filter(Boolean).join(':');
  const path = url.path.map((level) =>
    looksLikeToken(level) || all.some((secret) => overlaps(level, secret)) ? MASK : level,
  );
  return `${url.scheme}://${[server, ...path].join('/')}`.replace(/(\/\*{3})+/g, `/${MASK}`);
}
