// The publishing side of the NATS client protocol.
import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import {
  Dialogue,
  Failed,
  type PooledConnection,
  parseJson,
  Rejected,
  str,
  type TlsOptions,
  Unavailable,
  z,
} from '../../../src/service/index.js';

const serverInfo = z.object({
  max_payload: z.number(),
  headers: z.boolean().optional(),
  tls_required: z.boolean().optional(),
  nonce: z.string().optional(),
});

const acknowledgement = z.object({
  stream: z.string().optional(),
  error: z.object({ code: z.number(), description: z.string() }).optional(),
});

interface NatsAccount {
  user: string | undefined;
  pass: string | undefined;
  auth_token: string | undefined;
  /** Holds an NKey seed, and perhaps a JWT. */
  credentialsFile: string | undefined;
}

export interface NatsMessage {
  subject: string;
  body: Buffer;
}

export function forbiddenSubject(subject: string): Failed {
  return new Failed(`the account may not publish to ${subject}`);
}

export class NatsConnection implements PooledConnection {
  readonly #inbox = `_INBOX.${randomUUID()}`;
  #subscribed = false;

  private constructor(
    private readonly dialogue: Dialogue,
    private readonly maxPayload: number,
  ) {}

  static async open(
    { host, port, secure }: { host: string; port: number; secure: boolean },
    { credentialsFile, ...login }: NatsAccount,
    tls: TlsOptions,
    lifetime: AbortSignal,
  ): Promise<NatsConnection> {
    const dialogue = await Dialogue.open({ host, port }, lifetime);
    const greeting = await dialogue.readLine();
    if (!greeting.startsWith('INFO {')) throw new Unavailable(`${dialogue.peer} is no NATS server`);
    const { max_payload, headers, tls_required, nonce = '' } = serverInfo.parse(JSON.parse(greeting.slice(5)));
    if (secure || tls_required) await dialogue.startTls(host, tls);
    const proof = credentialsFile ? await sign(nonce, credentialsFile) : {};
    const hello = {
      name: 'mqttwarn',
      lang: 'node',
      verbose: false,
      headers,
      no_responders: headers,
      ...login,
      ...proof,
    };
    const connection = new NatsConnection(dialogue, max_payload);
    await connection.#flush([`CONNECT ${JSON.stringify(hello)}\r\n`]);
    return connection;
  }

  get isOpen(): boolean {
    return this.dialogue.isOpen;
  }

  /** Resolves when the server has handled them all, with the subjects that it forbids. It has taken the others. */
  async publish(messages: readonly NatsMessage[]): Promise<Set<string>> {
    const forbidden = new Set<string>();
    const frames = messages.flatMap(({ subject, body }) => this.#frame(`PUB ${subject}`, body));
    await this.#flush(frames, (subject) => forbidden.add(subject));
    // A subject that cannot be recognised must not count as delivered.
    const sent = new Set(messages.map(({ subject }) => subject));
    for (const subject of forbidden) if (!sent.has(subject)) throw forbiddenSubject(subject);
    return forbidden;
  }

  /** Resolves when a stream has stored the message. The stream drops a repeat of the same `id`. */
  async store({ subject, body }: NatsMessage, id: string): Promise<void> {
    const header = Buffer.from(`NATS/1.0\r\nNats-Msg-Id: ${id}\r\n\r\n`);
    const frame = this.#frame(`HPUB ${subject} ${this.#inbox} ${header.length}`, Buffer.concat([header, body]));
    await this.#write(this.#subscribed ? frame : [`SUB ${this.#inbox} 1\r\n`, ...frame]);
    this.#subscribed = true;

    const line = await this.#await(/^H?MSG /);
    const sizes = line.split(' ').map(Number);
    const reply = await this.dialogue.read((sizes.at(-1) ?? 0) + 2);
    const json = reply.toString('utf8', line.startsWith('H') ? sizes.at(-2) : 0).trim();
    const { stream, error } = (json.startsWith('{') && acknowledgement.safeParse(JSON.parse(json)).data) || {};
    if (error) throw new (error.code < 500 ? Rejected : Unavailable)(`JetStream answered: ${error.description}`);
    if (!stream) throw new Failed(`no stream takes the subject ${subject}`);
  }

  #frame(command: string, payload: Buffer): (string | Buffer)[] {
    if (payload.length > this.maxPayload) throw new Rejected(`the server takes at most ${this.maxPayload} bytes`);
    return [`${command} ${payload.length}\r\n`, payload, '\r\n'];
  }

  #write(parts: (string | Buffer)[]): Promise<void> {
    return this.dialogue.write(
      Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part))),
    );
  }

  /** The server works in order, so its PONG says that it found no fault with what came before the PING. */
  async #flush(parts: (string | Buffer)[], onForbidden?: (subject: string) => void): Promise<void> {
    await this.#write([...parts, 'PING\r\n']);
    await this.#await(/^PONG/, onForbidden);
  }

  async #await(wanted: RegExp, onForbidden?: (subject: string) => void): Promise<string> {
    for (;;) {
      const line = await this.dialogue.readLine();
      if (wanted.test(line)) return line;
      if (line === 'PING') await this.dialogue.write('PONG\r\n');
      if (!line.startsWith('-ERR')) continue;
      const quoted = /Permissions Violation for Publish to ("\S+")/.exec(line)?.[1];
      if (!quoted) throw new Unavailable(`${this.dialogue.peer} answered ${line.slice(5)}`);
      const subject = str(parseJson(quoted) ?? quoted);
      if (!onForbidden) throw forbiddenSubject(subject);
      onForbidden(subject);
    }
  }
}

async function sign(nonce: string, credentialsFile: string): Promise<{ sig: string; jwt?: string; nkey?: string }> {
  const { fromSeed } = await import('@nats-io/nkeys');
  const credentials = await readFile(credentialsFile, 'utf8').catch((cause: unknown) => {
    throw new Unavailable('cannot read the credentials', { cause });
  });
  const [seed] = /^SU[A-Z2-7]{56}\b/m.exec(credentials) ?? [];
  if (!seed) throw new Unavailable(`${credentialsFile} holds no user seed`);
  const [jwt] = /^eyJ\S+/m.exec(credentials) ?? [];
  const keys = fromSeed(Buffer.from(seed));
  const sig = Buffer.from(keys.sign(Buffer.from(nonce))).toString('base64url');
  return jwt ? { sig, jwt } : { sig, nkey: keys.getPublicKey() };
}
