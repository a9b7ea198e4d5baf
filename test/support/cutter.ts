import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

/** A relay to a loopback port for the current test, which can cut a connection in the middle of what a client sends. */
export async function startCutter(target: number) {
  const sockets = new Set<net.Socket>();
  let allowance = Number.POSITIVE_INFINITY;
  let connections = 0;
  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = net.connect({ host: '127.0.0.1', port: target, noDelay: true });
    connections++;
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => [client, upstream].map((end) => end.destroySoon()));
    }
    upstream.pipe(client);
    client.on('data', (chunk) => {
      upstream.write(chunk.subarray(0, allowance));
      allowance -= chunk.length;
      if (allowance >= 0) return;
      allowance = Number.POSITIVE_INFINITY;
      client.resetAndDestroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return {
    port: (server.address() as net.AddressInfo).port,
    connections: () => connections,
    /** Cuts once, after this many further bytes. */
    cutAfter(bytes: number) {
      allowance = bytes;
    },
  };
}
