import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { createInterface } from 'node:readline';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';

export function keyPair(certificate: { cert: string; key: string }) {
  return { cert: fs.readFileSync(certificate.cert), key: fs.readFileSync(certificate.key) };
}

/** A TCP server, or with `secure` a TLS server, for the current test. */
export async function startTcpServer(serve: (socket: net.Socket) => unknown = () => {}, secure?: tls.TlsOptions) {
  const sockets: net.Socket[] = [];
  const server = secure ? tls.createServer(secure) : net.createServer();
  server.on(secure ? 'secureConnection' : 'connection', (socket: net.Socket) => {
    sockets.push(socket.on('error', () => {}));
    serve(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { port: (server.address() as net.AddressInfo).port, sockets };
}

export function onLines(socket: net.Socket, hear: (line: string) => unknown) {
  return createInterface({ input: socket, crlfDelay: Number.POSITIVE_INFINITY })
    .on('line', hear)
    .on('error', () => {});
}

/** A server that keeps every line, and says nothing. */
export async function startLineRecorder() {
  const lines: string[] = [];
  return { ...(await startTcpServer((socket) => onLines(socket, (line) => lines.push(line)))), lines };
}

/** Calls `hear` with each frame, header included. `lengthOf` reads from a header how many bytes follow it. */
export function onFrames(
  socket: net.Socket,
  header: number,
  lengthOf: (header: Buffer) => number,
  hear: (frame: Buffer) => unknown,
) {
  let unread = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= header && unread.length >= header + lengthOf(unread)) {
      const frame = unread.subarray(0, header + lengthOf(unread));
      unread = unread.subarray(frame.length);
      hear(frame);
    }
  });
}
