import { isIPv6 } from 'node:net';
import { httpUrl, text, type z } from '../../src/service/index.js';

/** A whole URL, or `host[:port]` as mqttwarn writes it, which then gets this scheme. */
export function hostUrl(scheme: 'http' | 'https'): z.ZodType<string> {
  return text
    .transform((written): unknown => (written.includes('://') ? written : `${scheme}://${written}`))
    .pipe(httpUrl)
    .meta({ kind: 'host[:port], or a URL' });
}

export function originOf(scheme: string, host: string, port: number): string {
  return `${scheme}://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
