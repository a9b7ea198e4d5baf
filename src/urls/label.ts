import { unescape as percentDecode } from 'node:querystring';
import type { NotificationUrl } from '../service/notification-url.js';

const MASK = '***';

/** For what no schema knows to be secret, such as the id in the path of a webhook. */
export function looksLikeToken(part: string): boolean {
  return /^[\w=.:~+-]{12,}$/.test(part) && /[a-z]/i.test(part) && /\d|[a-z][A-Z]/.test(part);
}

/** A scheme may cut a token out of several parts, or one part into several tokens. */
function overlaps(part: string, secret: string): boolean {
  const pieces = secret.split(/[/:@-]/);
  if (secret.length > 2 && part.includes(secret)) return true;
  return part
    .split(/[:@]/)
    .some((piece) => (piece.length > 2 ? secret.includes(piece) : piece && pieces.includes(piece)));
}

/** The URL as people may see it: without its login and query, and with no part of a secret. */
export function maskUrl(url: NotificationUrl, secrets: ReadonlySet<string>): string {
  // A webhook URL is secret as a whole, but its server is not.
  const all = [...secrets].map((secret) => percentDecode(secret.replace(/^https?:\/\/[^/]*/i, '')));
  const isSecret = (part: string): boolean => all.some((secret) => overlaps(part, secret));
  const server = isSecret(url.host) ? MASK : [url.host, url.port].filter(Boolean).join(':');
  const path = url.path.map((level) => (isSecret(level) ? MASK : level));
  return `${url.scheme}://${[server, ...path].join('/')}`.replace(/(\/\*{3})+/g, `/${MASK}`);
}
