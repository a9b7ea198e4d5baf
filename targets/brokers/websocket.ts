import {
  ConnectionPool,
  defineService,
  Failed,
  fillUrl,
  type PooledConnection,
  positional,
  Rejected,
  secret,
  type TlsOptions,
  templated,
  text,
  Unavailable,
  Unverified,
  z,
} from '../../src/service/index.js';
import { failUnlessFixed, outcomeAt } from '../shared/server-from-data.js';

const NORMAL_CLOSURE = 1000;
const NO_STATUS = 1005;
/** The close codes for a message that is of the wrong type, malformed or too large. */
const BAD_MESSAGE = new Set([1003, 1007, 1009]);

interface WebSocketLink extends PooledConnection {
  send(body: string | Buffer): Promise<void>;
}

export default defineService({
  summary: 'Send messages to a WebSocket server.',
  notes:
    'Text goes as a text frame, and a binary payload as a binary frame. A ping follows it, and the message is ' +
    'delivered when the server has answered that. Whatever else the server sends is ignored. A server that the ' +
    'data names is not waited for, so that it holds up no other.',
  testedAgainst: 'a ws server',
  options: z.object({
    headers: z.record(text, secret).optional().describe('Further headers of the handshake, such as `Authorization`.'),
  }),
  address: positional({
    uri: templated
      .refine(({ prefix }) => /^wss?:\/\//i.test(prefix), 'must begin with ws:// or wss://')
      .describe('The endpoint.'),
  }),
  example: "targets = {'dashboard': ['ws://localhost:8080/events']}",
  open({ options, tls }) {
    const servers = new ConnectionPool((lifetime, uri: string) =>
      connect(uri, { ...tls, headers: options.headers }, lifetime),
    );
    return {
      send({ address: { uri }, data, body }, signal) {
        const sending = servers
          .use(fillUrl(uri, data), signal, (link) => link.send(body))
          .catch((error: unknown) => Promise.reject(outcomeAt(uri, error)));
        return failUnlessFixed(uri, signal, sending);
      },
      async probe({ uri }, signal) {
        if (!uri.isConstant) throw new Unverified('its address comes from the data');
        await servers.probe(uri.prefix, signal);
      },
      close: () => servers.close(),
    };
  },
});

async function connect(
  uri: string,
  options: TlsOptions & { headers: Record<string, string> | undefined },
  lifetime: AbortSignal,
): Promise<WebSocketLink> {
  const { WebSocket } = await import('ws');
  lifetime.throwIfAborted();
  const host = URL.parse(uri)?.host;
  if (!host) throw new Rejected('the address is not a URL');
  const socket = new WebSocket(uri, { ...options, perMessageDeflate: false });
  lifetime.addEventListener('abort', () => socket.terminate());
  await new Promise((resolve, reject) => {
    socket.on('open', resolve).on('error', (cause) => reject(new Unavailable(`cannot connect to ${host}`, { cause })));
    socket.on('unexpected-response', (_, { statusCode = 0 }) => {
      const mayBeThePath = [400, 403, 404].includes(statusCode);
      reject(new (mayBeThePath ? Failed : Unavailable)(`${host} answered ${statusCode}`));
    });
  });

  let sent = 0;
  return {
    get isOpen() {
      return socket.readyState === WebSocket.OPEN;
    },
    goodbye: () => new Promise((closed) => socket.once('close', closed).close(NORMAL_CLOSURE)),
    send: (body) =>
      new Promise((resolve, reject) => {
        const mark = String(++sent);
        const onPong = (echo: Buffer): void => {
          if (echo.toString() !== mark) return;
          socket.off('pong', onPong).off('close', onClose);
          resolve();
        };
        const onClose = (code: number): void => {
          // Some servers take one message and then close, without a look at the ping.
          if (sent === 1 && (code === NORMAL_CLOSURE || code === NO_STATUS)) resolve();
          else reject(new (BAD_MESSAGE.has(code) ? Rejected : Unavailable)(`${host} closed with the code ${code}`));
        };
        socket.on('pong', onPong).on('close', onClose);
        socket.send(body);
        socket.ping(mark);
      }),
  };
}
