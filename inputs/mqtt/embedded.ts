import { once } from 'node:events';
import net from 'node:net';
import { Aedes } from 'aedes';
import { sameSecret } from '../../src/base/same-secret.js';
import type { Settings } from '../../src/config/settings.js';

export interface EmbeddedBroker {
  /** The one that was chosen, if the setting was 0. */
  port: number;
  /** Until this is called, publishers are kept waiting, so that no message precedes the daemon's subscriptions. */
  admitMessages(): void;
  /** Keeps them waiting again. Resolves when all that it has acknowledged has been passed on. */
  holdMessages(): Promise<void>;
  close(): Promise<void>;
}

/** A broker inside the daemon. It keeps sessions and retained messages in memory only. */
export async function startEmbeddedBroker(settings: Settings): Promise<EmbeddedBroker> {
  const { hostname, port, username, password, clientid } = settings;
  let held: (() => void)[] | undefined = [];
  let underWay = 0;
  let drained: (() => void) | undefined;
  const broker = await Aedes.createBroker({
    authenticate: (_, givenName, givenPassword, done) =>
      done(null, !username || (givenName === username && sameSecret(givenPassword, password))),
    authorizePublish: (client, { topic }, done) => {
      const admit = (): void => {
        underWay++;
        done();
      };
      if (topic.startsWith('$SYS/')) done(new Error('$SYS topics are reserved'));
      else if (client?.id === clientid) done();
      else if (held) held.push(admit);
      else admit();
    },
    authorizeForward: (client, packet) => {
      // When Aedes leaves out a copy for an overlapping subscription, it deletes the original from the session too.
      if (!client.clean) Object.assign(client, { duplicates: {} });
      // Aedes sets no DUP flag on what it sends from a session's store. Only those packets have this callback here.
      if (packet.qos > 0 && 'writeCallback' in packet) packet.dup = true;
      return packet;
    },
    published: (_, client, done) => {
      if (client && client.id !== clientid && --underWay === 0) drained?.();
      done();
    },
  });
  const sockets = new Set<net.Socket>();
  const server = net.createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    broker.handle(socket);
  });
  const close = async (): Promise<void> => {
    server.close();
    await new Promise<void>((resolve) => broker.close(resolve));
    for (const socket of sockets) socket.destroy();
  };
  await once(server.listen(port, hostname), 'listening').catch(async (cause: unknown) => {
    await close();
    throw new Error(`the embedded broker cannot listen on ${hostname}:${port}`, { cause });
  });
  return {
    port: (server.address() as net.AddressInfo).port,
    admitMessages() {
      for (const admit of held ?? []) admit();
      held = undefined;
    },
    holdMessages() {
      held ??= [];
      return new Promise((resolve) => {
        drained = resolve;
        if (underWay <= 0) resolve();
      });
    },
    close,
  };
}
