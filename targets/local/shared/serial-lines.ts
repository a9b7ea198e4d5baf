// The kinds of line that a serial port's name can stand for.
import {
  openSocket,
  optionalDriver,
  type PooledConnection,
  parseHostAndPort,
  Rejected,
} from '../../../src/service/index.js';

export interface Line extends PooledConnection {
  write(bytes: Buffer): Promise<unknown>;
}

// Telnet's commands and options, and the settings of RFC 2217.
const [IAC, WILL, DO, SUBNEGOTIATE, END_SUBNEGOTIATION] = [255, 251, 253, 250, 240];
const [BINARY, COM_PORT] = [0, 44];
const [BAUD_RATE, DATA_BITS, PARITY, STOP_BITS] = [1, 2, 3, 4];
const NO_PARITY = 1;

function escapeTelnet(bytes: Buffer): Buffer {
  return Buffer.from(bytes.toString('latin1').replaceAll('\xff', '\xff\xff'), 'latin1');
}

/** Asks for a binary line at this speed, with 8N1. */
function negotiation(baud: number): Buffer {
  const rate = Buffer.alloc(4);
  rate.writeUInt32BE(baud);
  const settings = [
    [BAUD_RATE, ...escapeTelnet(rate)],
    [DATA_BITS, 8],
    [PARITY, NO_PARITY],
    [STOP_BITS, 1],
  ];
  return Buffer.from([
    ...[IAC, WILL, BINARY, IAC, DO, BINARY, IAC, WILL, COM_PORT],
    ...settings.flatMap((setting) => [IAC, SUBNEGOTIATE, COM_PORT, ...setting, IAC, END_SUBNEGOTIATION]),
  ]);
}

async function openNetworkLine(server: string, telnetBaud: number | undefined, lifetime: AbortSignal): Promise<Line> {
  const { host, port } = parseHostAndPort(server) ?? {};
  if (!host || !port) throw new Rejected(`${server} is not of the form host:port`);
  // What the device sends is discarded.
  const socket = (await openSocket({ host, port }, lifetime)).resume();
  if (telnetBaud) socket.write(negotiation(telnetBaud));
  return {
    get isOpen() {
      return socket.writable && !socket.readableEnded;
    },
    write: (bytes) =>
      new Promise((resolve, reject) => {
        socket.write(telnetBaud ? escapeTelnet(bytes) : bytes, (error) => (error ? reject : resolve)(error));
      }),
    goodbye: () => new Promise((resolve) => socket.end().once('close', resolve)),
  };
}

async function openDevice(path: string, baudRate: number, lifetime: AbortSignal): Promise<Line> {
  const { autoDetect } = await optionalDriver('@serialport/bindings-cpp', import('@serialport/bindings-cpp'));
  // Hanging up on close would reset an Arduino, and a lock would keep out a program that reads the replies.
  const device = await autoDetect().open({ path, baudRate, hupcl: false, lock: false });
  const close = (): void => void device.close().catch(() => {});
  if (lifetime.aborted) close();
  else lifetime.addEventListener('abort', close);
  return { isOpen: true, write: (bytes) => device.write(bytes).then(() => device.drain()) };
}

/** Opens a device, or a `socket://`, `rfc2217://` or `loop://` URL. It closes when `lifetime` aborts. */
export async function openLine(port: string, baud: number, lifetime: AbortSignal): Promise<Line> {
  const [, scheme, server = ''] = /^(socket|rfc2217|loop):\/\/([^/?]*)/.exec(port) ?? [];
  if (scheme === 'loop') return { isOpen: true, write: async () => {} };
  if (scheme) return openNetworkLine(server, scheme === 'rfc2217' ? baud : undefined, lifetime);
  return openDevice(port, baud, lifetime);
}
