import { createHmac } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { sameSecret } from '../../base/same-secret.js';
import { isLoopback } from '../../config/settings.js';

/** Why a request must be taken for another web site's, if so. */
export function foreignness({ headers, method }: IncomingMessage, token: string | undefined): string | undefined {
  const host = URL.parse(`http://${headers.host}`);
  // A site can point a name of its own at this machine. With a token that gains it nothing, and any name will do.
  if (!token && !isLoopback(host?.hostname.replace(/^\[|\]$/g, '') ?? '')) {
    return 'without http_token, this server answers only as localhost';
  }
  const fromElsewhere = headers.origin !== undefined && URL.parse(headers.origin)?.host !== host?.host;
  const isLink = method === 'GET' && headers['sec-fetch-dest'] === 'document';
  const saysElsewhere = !isLink && ['cross-site', 'same-site'].includes(String(headers['sec-fetch-site']));
  return fromElsewhere || saysElsewhere ? 'requests from other web sites are refused' : undefined;
}

/** Browsers share cookies among the ports of a host, so each daemon's has a name of its own and is not the token. */
function cookieFor(token: string): string {
  const derive = (purpose: string): string => createHmac('sha256', token).update(purpose).digest('hex');
  return `mqttwarn-${derive('name').slice(0, 8)}=${derive('value')}`;
}

export function signInCookie(token: string): string {
  return `${cookieFor(token)}; HttpOnly; SameSite=Strict`;
}

export function isSignedIn({ headers }: IncomingMessage, token: string): boolean {
  const [, bearer] = /^Bearer (.+)$/i.exec(headers.authorization ?? '') ?? [];
  const cookies = headers.cookie?.split(/; */) ?? [];
  return sameSecret(bearer, token) || cookies.some((cookie) => sameSecret(cookie, cookieFor(token)));
}
