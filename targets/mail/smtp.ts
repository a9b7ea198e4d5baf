import type SMTPConnection from 'nodemailer/lib/smtp-connection';
import {
  ConnectionPool,
  contentOf,
  defineService,
  flag,
  hostAndPort,
  openSocket,
  type PooledConnection,
  Progress,
  Rejected,
  scalar,
  secret,
  type TlsOptions,
  text,
  Unavailable,
  type z,
} from '../../src/service/index.js';
import { tryAttached } from '../shared/notification.js';
import { composeMail, type Mail, mailMarkup, mailOptions, recipients } from './shared/compose.js';

const OUTLOOK_COM = /^(smtp-mail\.outlook|smtp\.(live|hotmail))\.com$/i;
const IMPLICIT_TLS_PORT = 465;
/** What Microsoft 365 allows an account, the least among the large providers. */
const MAX_CONNECTIONS = 3;
const LOGIN_REQUIRED = 530;
const TOO_LARGE = 552;
/** Providers give a 5xx for these too: a day's or hour's quota (5.4.5), a full mailbox (5.2.2), a login, relaying. */
const NOT_ABOUT_THE_MAIL =
  /\b5\.(4\.5|2\.2|7\.[89])\b|quota|(sending|rate|daily|hourly|recipient) limit|too many (mails|messages)|try (again )?later|relay(ing)? (access )?(denied|not)/i;

const starttls = scalar('True, False or auto', (value) =>
  value.toLowerCase() === 'auto' ? ('auto' as const) : flag.safeParse(value).data,
);

const smtpOptions = mailOptions.extend({
  server: hostAndPort.describe('The mail server. The port is 25, or 465 with `tls`.'),
  username: text.optional().describe('Account to log in with.'),
  password: secret.optional().describe('Its password.'),
  starttls: starttls.prefault(false).describe('True insists on STARTTLS, and `auto` uses it where it is offered.'),
  tls: flag.optional().describe('TLS from the first byte. This is the default on port 465.'),
  client_name: text.optional().describe("The name with which to greet the server; by default this host's."),
});

interface SmtpLink extends PooledConnection {
  /** Resolves with the refusals of single recipients, if the others have the mail. */
  send(mail: Mail): Promise<SMTPConnection.SMTPError[]>;
}

export default defineService({
  summary: 'Send mail through an SMTP server.',
  notes:
    'The title is the subject, a priority other than 0 sets the priority headers, and a binary payload is attached. ' +
    'If the server refuses some recipients, the others still get the mail, and a dead letter names the refused ones. ' +
    'A quota or a 4xx makes the mail wait. If the attachment is refused, the text goes alone.',
  testedAgainst: 'smtp-server',
  options: smtpOptions,
  address: recipients,
  example: `server = mail.example.org:587
starttls = True
username = alerts@example.org
password = secret
sender = House <alerts@example.org>
targets = {'family': ['home@example.org', 'phone@example.net']}`,
  defaults: { timeout: '60s' },
  markup: (options) => mailMarkup(options),
  whyRetired: ({ server, password }) =>
    password && OUTLOOK_COM.test(server.host)
      ? 'Outlook.com has retired logins by password; use the service o365, or an o365:// URL'
      : undefined,
  open({ options, tls, log }) {
    const server = new ConnectionPool((lifetime) => connect(options, tls, lifetime), MAX_CONNECTIONS);
    const progress = new Progress();
    return {
      async send(job, signal) {
        const mail = await composeMail(job, options, 'windows');
        await progress.track(job, mail.to, async (pending) => {
          const refusals = await tryAttached(job, contentOf(job).file, log, async (file) => {
            const isWhole = file || !contentOf(job).file;
            const sent = isWhole ? mail : await composeMail({ ...job, payload: job.message }, options, 'windows');
            return server.use(undefined, signal, (link) => link.send({ ...sent, to: [...pending] }));
          });
          for (const to of pending) if (!refusals.some(({ recipient }) => recipient === to)) pending.delete(to);
          if (refusals.length > 0) throw outcomeOf(refusals);
        });
      },
      probe: (_, signal) => server.probe(undefined, signal),
      close: () => server.close(),
    };
  },
});

async function connect(
  options: z.output<typeof smtpOptions>,
  tls: TlsOptions,
  lifetime: AbortSignal,
): Promise<SmtpLink> {
  const { default: Connection } = await import('nodemailer/lib/smtp-connection');
  const { host, port = options.tls ? IMPLICIT_TLS_PORT : 25 } = options.server;
  const secure = options.tls ?? port === IMPLICIT_TLS_PORT;
  const smtp = new Connection({
    connection: await openSocket({ host, port }, lifetime),
    host,
    port,
    secure,
    tls,
    name: options.client_name,
    requireTLS: options.starttls === true,
    ignoreTLS: options.starttls === false,
  });
  lifetime.addEventListener('abort', () => smtp.close());
  await new Promise<void>((resolve, reject) => {
    const done = (cause?: Error | null): void =>
      cause ? reject(new Unavailable(`cannot use ${host}:${port}`, { cause })) : resolve();
    smtp.on('error', done).connect((error) => {
      if (error || !options.username) done(error);
      else smtp.login({ user: options.username, pass: options.password }, done);
    });
  });
  return {
    get isOpen() {
      return !smtp.destroyed;
    },
    goodbye: () => new Promise((ended) => smtp.once('end', ended).quit()),
    send: ({ from, to, bytes }) =>
      new Promise((resolve, reject) => {
        smtp.send({ from, to, size: bytes.length }, bytes, (error: SMTPConnection.SMTPError | null, info) => {
          if (!error) return resolve(info?.rejectedErrors ?? []);
          smtp.close();
          reject(outcomeOf(error.rejectedErrors ?? [error]));
        });
      }),
  };
}

function outcomeOf(errors: SMTPConnection.SMTPError[]): Error {
  const message = errors.map(({ recipient, response, message }) => (recipient ? `${recipient}: ${response}` : message));
  return errors.every(isAboutThisMail) ? new Rejected(message.join('; ')) : new Unavailable(message.join('; '));
}

/** A refused sender or a missing login would hit every mail alike, so those wait for the setup to be mended. */
function isAboutThisMail({ code, command, responseCode, response = '' }: SMTPConnection.SMTPError): boolean {
  if (!responseCode) return code === 'EMESSAGE' || code === 'EENVELOPE';
  if (NOT_ABOUT_THE_MAIL.test(response)) return false;
  if (command === 'MAIL FROM') return responseCode === TOO_LARGE;
  return responseCode >= 500 && responseCode !== LOGIN_REQUIRED;
}
