import { once } from 'node:events';
import net from 'node:net';
import { type Packet, parser } from 'mqtt-packet';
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

/** Relays MQTT to a loopback port for the current test, and loses or refuses what the test says. */
export async function startRelay(to: number) {
  const sockets = new Set<net.Socket>();
  const relay = {
    port: 0,
    /** The side whose bytes are lost, and how many chunks of each side have been. */
    loses: { client: false, server: false },
    lost: { client: 0, server: 0 },
    /** How many PUBACKs have passed. */
    acknowledgements: 0,
    /** How many messages have come with the DUP flag. */
    resent: 0,
    /** Told of each packet from the client. */
    onPacket: (_: Packet): unknown => undefined,
    isRefusing: false,
    /** Ends all connections. Later ones lose nothing. */
    cut() {
      for (const socket of sockets) socket.destroy();
      sockets.clear();
      relay.loses = { client: false, server: false };
    },
  };
  const server = net.createServer({ noDelay: true }, (client) => {
    if (relay.isRefusing) return void client.destroy();
    const upstream = net.connect({ port: to, host: '127.0.0.1', noDelay: true });
    const [sent, received] = [parser(), parser()].map((packets) => packets.on('error', () => {}));
    sent?.on('packet', ({ cmd }) => (relay.acknowledgements += Number(cmd === 'puback' && !relay.loses.client)));
    sent?.on('packet', (packet) => relay.onPacket(packet));
    received?.on('packet', (packet) => (relay.resent += Number(packet.cmd === 'publish' && packet.dup)));
    client.on('data', (chunk) => sent?.parse(chunk));
    upstream.on('data', (chunk) => received?.parse(chunk));
    for (const [from, source, sink] of [
      ['client', client, upstream],
      ['server', upstream, client],
    ] as const) {
      sockets.add(source);
      source.on('error', () => {}).on('close', () => sink.end());
      source.on('data', (chunk) => (relay.loses[from] ? relay.lost[from]++ : sink.write(chunk)));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    relay.cut();
  });
  relay.port = (server.address() as net.AddressInfo).port;
  return relay;
}
