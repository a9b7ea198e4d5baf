import { httpUrl, type NotificationUrl, secret, text, z } from '../../src/service/index.js';

/** The options of a server that may stand behind a proxy with Basic authentication. */
export const serverOptions = {
  url: httpUrl.describe('Address of the server.'),
  user: text.optional().describe('User for Basic authentication.'),
  password: secret.optional().describe('Its password.'),
};

export const extraHeaders = z.record(z.string(), secret).prefault({}).describe('Further headers of each request.');

export function basicAuth({
  user,
  password,
}: {
  user?: string | undefined;
  password?: string | undefined;
}): { user: string; password: string | undefined } | undefined {
  return user === undefined ? undefined : { user, password };
}

/** `serverOptions` from a notification URL. */
export function serverOf(url: NotificationUrl, levels: readonly string[] = []): Record<string, unknown> {
  return { url: url.http(levels), user: url.user, password: url.password };
}
