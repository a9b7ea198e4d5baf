import { unescape as percentDecode } from 'node:querystring';
import { markSecret, scalar, type z } from '../../src/service/index.js';

export interface ServerUrl {
  href: string;
  /** In lower case, without its colon. */
  scheme: string;
  host: string | undefined;
  port: number | undefined;
  user: string | undefined;
  password: string | undefined;
  /** Without its first slash. */
  path: string;
  query: URLSearchParams;
}

/** The URL of a server, with one of these schemes. Its credentials are secrets. */
export function serverUrl(...schemes: string[]): z.ZodType<ServerUrl> {
  const starts = schemes.map((scheme) => `${scheme}://`);
  return scalar(`a URL that begins with ${starts.slice(0, -1).join(', ')} or ${starts.at(-1)}`, (written) => {
    const url = URL.parse(written);
    const scheme = url?.protocol.slice(0, -1) ?? '';
    if (!url || !schemes.includes(scheme)) return undefined;
    const parts = [url.username, url.password, url.hostname.replace(/^\[|\]$/g, '')];
    const [user, password, host] = parts.map((part) => percentDecode(part) || undefined);
    if (password) markSecret(password);
    const path = percentDecode(url.pathname.slice(1));
    return {
      href: url.href,
      scheme,
      host,
      port: Number(url.port) || undefined,
      user,
      password,
      path,
      query: url.searchParams,
    };
  });
}
