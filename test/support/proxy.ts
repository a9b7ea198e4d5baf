import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

/** Relays to a loopback port for the current test. It cuts the connection for which `cuts` says so of a chunk. */
export async function startProxy(to: number, cuts: (chunk: Buffer, from: 'client' | 'server') => boolean) {
  const sockets = new Set<net.Socket>();
  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = net.connect({ port: to, host: '127.0.0.1', noDelay: true });
    for (const [from, source, sink] of [
      ['client', client, upstream],
      ['server', upstream, client],
    ] as const) {
      sockets.add(source);
      source.on('error', () => {}).on('close', () => sink.end());
      source.on('data', (chunk) => {
        if (!cuts(chunk, from)) return void sink.write(chunk);
        sink.end(chunk.subarray(0, chunk.length >> 1));
        source.destroy();
      });
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return (server.address() as net.AddressInfo).port;
}
