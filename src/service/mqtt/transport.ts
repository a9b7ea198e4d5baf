import { once } from 'node:events';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { abortable } from '../../base/async.js';

export interface MqttAddress {
  scheme: 'mqtt' | 'mqtts' | 'ws' | 'wss';
  hostname: string;
  port: number;
  /** For WebSockets. */
  path?: string | undefined;
  /** Asked for at each connection, so that renewed certificates are read. */
  tls?: (() => ConnectionOptions) | undefined;
}

export function describeAddress({ scheme, hostname, port }: Omit<MqttAddress, 'tls'>): string {
  return `${scheme}://${net.isIPv6(hostname) ? `[${hostname}]` : hostname}:${port}`;
}

/** A byte stream to the broker, once it is established. */
export async function openTransport(address: MqttAddress, signal: AbortSignal): Promise<Duplex> {
  const { scheme, hostname: host, port } = address;
  if (scheme === 'ws' || scheme === 'wss') {
    const { WebSocket, createWebSocketStream } = await import('ws');
    const options = { ...(scheme === 'wss' && address.tls?.()), perMessageDeflate: false, maxPayload: 0 };
    const socket = new WebSocket(`${describeAddress(address)}${address.path ?? ''}`, 'mqtt', options as object);
    const stream = createWebSocketStream(socket).on('error', () => {});
    await abortable(once(socket, 'open'), signal, () => socket.terminate());
    return stream;
  }
  const servername = net.isIP(host) ? undefined : host;
  const socket =
    scheme === 'mqtts'
      ? (await import('node:tls')).connect({ host, port, servername, ...address.tls?.() })
      : net.connect({ host, port });
  await abortable(once(socket, scheme === 'mqtts' ? 'secureConnect' : 'connect'), signal, () => socket.destroy());
  return socket.setNoDelay(true);
}
