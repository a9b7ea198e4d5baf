import {
  ConnectionPool,
  Dialogue,
  defineService,
  flag,
  type PooledConnection,
  port,
  positional,
  Rejected,
  scalar,
  secret,
  type TlsOptions,
  text,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { compose, mailbox } from './shared/compose.js';

const TLS_PORT = 563;
const POSTING_FAILED = 441;
/** One code covers every refusal of an article, those of a server that is paused or full too. */
const NOT_NOW = /throttled|paused|quota|try (again )?later|no space/i;

const nntpOptions = z.object({
  server: text.prefault('localhost').describe('The news server.'),
  port: port.optional().describe('Its port: 119, or 563 with `tls`.'),
  username: text.optional().describe('Account to log in with.'),
  password: secret.optional().describe('Its password.'),
  tls: flag.optional().describe('TLS from the first byte. This is the default on port 563.'),
  starttls: flag.prefault(false).describe('True insists on STARTTLS.'),
});

interface NntpLink extends PooledConnection {
  post(article: Buffer): Promise<void>;
}

export default defineService({
  summary: 'Post articles to a newsgroup.',
  notes: 'The title is the subject, and a binary payload is attached.',
  options: nntpOptions,
  address: positional({
    from: mailbox.describe('The From header.'),
    newsgroup: scalar('the name of a newsgroup', (name) => /^\S+$/.exec(name)?.[0]).describe('Where to post.'),
  }),
  example: "server = news.example.org\ntargets = {'house': ['House <alerts@example.org>', 'local.house']}",
  open({ options, tls }) {
    const server = new ConnectionPool((lifetime) => connect(options, tls, lifetime), 2);
    return {
      async send(job, signal) {
        const { from, newsgroup } = job.address;
        const { bytes } = await compose(job, { from, headers: { Newsgroups: newsgroup, 'User-Agent': 'mqttwarn' } });
        await server.use(undefined, signal, (link) => link.post(bytes));
      },
      probe: (_, signal) => server.probe(undefined, signal),
      close: () => server.close(),
    };
  },
});

async function connect(
  options: z.output<typeof nntpOptions>,
  tls: TlsOptions,
  lifetime: AbortSignal,
): Promise<NntpLink> {
  const { server: host, port = options.tls ? TLS_PORT : 119, username, password = '' } = options;
  const secure = options.tls ?? port === TLS_PORT;
  const news = await Dialogue.open({ host, port, tls: secure ? tls : undefined }, lifetime);

  const expect = async (...codes: number[]): Promise<number> => {
    const reply = await news.readLine();
    const code = Number(reply.slice(0, 3));
    if (codes.includes(code)) return code;
    const isFinal = code === POSTING_FAILED && !NOT_NOW.test(reply);
    throw new (isFinal ? Rejected : Unavailable)(`${news.peer} answered ${reply}`);
  };
  const ask = async (command: string, ...codes: number[]): Promise<number> => {
    await news.write(`${command}\r\n`);
    return expect(...codes);
  };

  // 201 forbids posting, which a login may change.
  await expect(200, 201);
  if (options.starttls && !secure) {
    await ask('STARTTLS', 382);
    await news.startTls(host, tls);
  }
  if (username && (await ask(`AUTHINFO USER ${username}`, 281, 381)) === 381) {
    await ask(`AUTHINFO PASS ${password}`, 281);
  }
  return {
    get isOpen() {
      return news.isOpen;
    },
    goodbye: () => ask('QUIT', 205),
    async post(article) {
      await ask('POST', 340);
      await ask(`${article.toString().replace(/^\./gm, '..').replace(/\r\n$/, '')}\r\n.`, 240);
    },
  };
}
