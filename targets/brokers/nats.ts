import {
  ConnectionPool,
  cite,
  defineService,
  type Format,
  fill,
  flag,
  type Job,
  jobId,
  markSecret,
  positional,
  Rejected,
  secret,
  templated,
  text,
  z,
} from '../../src/service/index.js';
import { outcomeAt } from '../shared/server-from-data.js';
import { serverUrl } from '../shared/server-url.js';
import { forbiddenSubject, NatsConnection, type NatsMessage } from './shared/nats.js';

/** The server takes 4096 bytes for the whole line that names the subject. */
const MAX_SUBJECT_BYTES = 3900;

/** A name without a password is a token. */
const url = serverUrl('nats', 'tls').transform((parts) =>
  parts.password || !parts.user
    ? { ...parts, token: undefined }
    : { ...parts, user: undefined, token: markSecret(parts.user) },
);

type Address = { subject: Format };

export default defineService({
  summary: 'Publish to a NATS subject, or store in a JetStream stream.',
  notes:
    'A slash in data becomes a dot, so `mqtt.{topic}` mirrors the topic tree. Without `jetstream`, a message that ' +
    'nobody hears counts as delivered. With it, the message waits until a stream has stored it, and carries an id ' +
    'by which the stream drops a repeat.',
  testedAgainst: 'nats-server',
  options: z.object({
    url: url
      .prefault('nats://localhost:4222')
      .describe('The server. `tls://` insists on TLS. It can hold `user:password@` or `token@`.'),
    username: text.optional().describe('Account to log in with.'),
    password: secret.optional().describe('Its password.'),
    token: secret.optional().describe('Token to log in with.'),
    credentials: text.optional().describe('A `.creds` file, or a file with an NKey seed.'),
    jetstream: flag.prefault(false).describe('True waits until a stream has stored each message.'),
  }),
  address: positional({ subject: templated.describe('The subject.') }),
  example: "url = nats://localhost:4222\ntargets = {'mirror': ['mqtt.{topic}']}",
  open({ options, tls }) {
    const { scheme, host = 'localhost', port = 4222, user, password, token } = options.url;
    const account = {
      user: options.username ?? user,
      pass: options.password ?? password,
      auth_token: options.token ?? token,
      credentialsFile: options.credentials,
    };
    const server = new ConnectionPool((lifetime) =>
      NatsConnection.open({ host, port, secure: scheme === 'tls' }, account, tls, lifetime),
    );
    const shared = {
      probe: (_: Address, signal: AbortSignal) => server.probe(undefined, signal),
      close: () => server.close(),
    };
    if (options.jetstream) {
      return {
        ...shared,
        send: (job, signal) =>
          server
            .use(undefined, signal, (link) => link.store(messageOf(job), jobId(job)))
            .catch((error: unknown) => Promise.reject(outcomeAt(job.address.subject, error))),
      };
    }
    return {
      ...shared,
      async sendBatch(jobs, signal) {
        const messages = jobs.map((job) => ({ job, ...messageOf(job) }));
        const forbidden = await server.use(undefined, signal, (link) => link.publish(messages));
        const refused = messages.filter(({ subject }) => forbidden.has(subject));
        return new Map(
          refused.map(({ job, subject }) => [job, outcomeAt(job.address.subject, forbiddenSubject(subject))]),
        );
      },
    };
  },
});

function messageOf({ address, data, body }: Job<Address>): NatsMessage {
  const subject = fill(address.subject, data, () => (value) => value.replaceAll('/', '.'));
  const isLiteral = subject.split('.').every((token) => /^[^\s\p{Cc}]+$/u.test(token) && !/^[*>]$/.test(token));
  if (!isLiteral || Buffer.byteLength(subject) > MAX_SUBJECT_BYTES) {
    throw new Rejected(`${cite(subject)} is no subject to publish to`);
  }
  // These subjects command the server, as in deleting a stream.
  if (/^[$_]/.test(subject) && address.subject.prefix === '') {
    throw new Rejected(`data cannot choose the reserved subject ${subject}`);
  }
  return { subject, body: Buffer.from(body) };
}
