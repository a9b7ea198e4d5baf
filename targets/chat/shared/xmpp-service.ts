import {
  ConnectionPool,
  contentOf,
  defineService,
  flag,
  hostAndPort,
  listOf,
  oneOf,
  Progress,
  Rejected,
  type ServiceDefinition,
  scalar,
  secret,
  text,
  truncateBytes,
  Unavailable,
  z,
} from '../../../src/service/index.js';

/** Even when escaped, this stays within the 256 KiB that servers usually allow a stanza. */
const MAX_BODY_BYTES = 50_000;
const NOT_IN_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** No address holds a colon before its `@`. */
const ROOM = 'room:';

const account = scalar('an address such as name@example.org', (jid) => {
  const [, user, domain, resource] = /^([^\s@/]+)@([^\s@/]+)(?:\/(.+))?$/.exec(jid) ?? [];
  return user && domain ? { user, domain, resource } : undefined;
});

const xmppOptions = z.object({
  sender: account.describe('The account, with an optional `/resource`.'),
  password: secret.describe('Its password.'),
  server: hostAndPort.optional().describe("Where to connect. By default, the DNS of the account's domain says."),
  tls: flag.prefault(false).describe('True uses TLS from the first byte, usually on port 5223.'),
  starttls: flag.optional().describe('False does without TLS. By default, only a server on this machine may lack it.'),
  message_type: oneOf('normal', 'chat').optional().describe("Type of the messages, in place of the service's."),
  subject: flag.prefault(false).describe('True sends the title as the subject.'),
  nickname: text.optional().describe("Name in rooms. By default, the account's."),
});

const recipient = scalar('an XMPP address', (jid) => /^[^\s/]+(\/.+)?$/.exec(jid)?.[0]);

/** mqttwarn has two XMPP services, which differ only in the `type` of their messages. */
export function xmppService(summary: string, type?: 'chat'): ServiceDefinition<z.output<typeof xmppOptions>, string[]> {
  return defineService({
    summary,
    notes:
      "A message is cut to 50,000 bytes, and is delivered when the sender's server has taken it. If another server " +
      'returns it later, that is logged. A room is joined for each message, and has it when it shows it.',
    testedAgainst: 'Prosody',
    options: xmppOptions,
    address: listOf(recipient).describe('Recipients. `room:` before an address makes it a group chat.'),
    example: "sender = mqttwarn@example.org\npassword = secret\ntargets = {'admins': ['admin@example.org']}",
    defaults: { timeout: '30s' },
    async open({ options, tls, log }) {
      const { XmppStream } = await import('./xmpp-stream.js');
      // A second session with the same resource would throw out the first.
      const server = new ConnectionPool((lifetime) => XmppStream.open(options, tls, lifetime), 1);
      const progress = new Progress();
      return {
        send: (job, signal) =>
          progress.track(job, job.address, async (pending) => {
            const content = {
              body: truncateBytes(contentOf(job).message.replace(NOT_IN_XML, ''), MAX_BODY_BYTES),
              subject: options.subject ? truncateBytes(job.title.replace(NOT_IN_XML, ''), 1000) : '',
            };
            const people = [...pending].filter((jid) => !jid.startsWith(ROOM));
            const { bounces, late } = await server.use(undefined, signal, (xmpp) =>
              xmpp.send(people, options.message_type ?? type, content),
            );
            for (const { to, reason } of late) log.warn(`An earlier message to ${to} came back: ${reason}`);
            for (const jid of people) if (!bounces.some(({ to }) => to === jid)) pending.delete(jid);
            for (const room of [...pending].filter((jid) => jid.startsWith(ROOM))) {
              const bounce = await server.use(undefined, signal, (xmpp) =>
                xmpp.sendToRoom(room.slice(ROOM.length), options.nickname ?? options.sender.user, content),
              );
              if (bounce) bounces.push(bounce);
              else pending.delete(room);
            }
            if (bounces.length === 0) return;
            const reasons = bounces.map(({ to, reason }) => `${to}: ${reason}`).join('; ');
            throw bounces.some(({ temporary }) => temporary) ? new Unavailable(reasons) : new Rejected(reasons);
          }),
        probe: (_, signal) => server.probe(undefined, signal),
        close: () => server.close(),
      };
    },
  });
}
