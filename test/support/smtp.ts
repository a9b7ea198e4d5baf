import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import PostalMime, { type Email } from 'postal-mime';
import { SMTPServer, type SMTPServerOptions } from 'smtp-server';
import { onTestFinished } from 'vitest';

export interface ReceivedMail extends Email {
  envelope: { from: string; to: string[] };
  header: Record<string, string>;
  user: unknown;
  secure: boolean;
  connection: string;
}

export async function parseMail(bytes: Buffer | string) {
  const mail = await PostalMime.parse(bytes);
  return { ...mail, header: Object.fromEntries(mail.headers.map(({ key, value }) => [key, value])) };
}

export function smtpRefusal(responseCode: number, message: string) {
  return Object.assign(new Error(message), { responseCode });
}

/** An SMTP server for the current test. Any name can log in with the password `secret`. */
export async function startSmtpServer(options: SMTPServerOptions = {}) {
  const mails: ReceivedMail[] = [];
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    hideSTARTTLS: !options.cert,
    closeTimeout: 1,
    onAuth: ({ username, password }, _, done) =>
      password === 'secret' ? done(null, { user: username }) : done(smtpRefusal(535, 'Wrong password')),
    async onData(stream, { envelope, user, secure, id }, done) {
      const from = envelope.mailFrom ? envelope.mailFrom.address : '';
      const to = envelope.rcptTo.map(({ address }) => address);
      mails.push({ ...(await parseMail(await buffer(stream))), envelope: { from, to }, user, secure, connection: id });
      done();
    },
    ...options,
  });
  server.on('error', () => {});
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const { port } = server.server.address() as AddressInfo;
  return { port, address: `127.0.0.1:${port}`, mails, server };
}
