// Just enough MQTT 3.1.1 to load a broker and count what it sends. A full client would cost as much as the daemon.
import { once } from 'node:events';
import net from 'node:net';

export type QoS = 0 | 1;

const TYPE = { connect: 1, connack: 2, publish: 3, puback: 4, subscribe: 8, suback: 9 };
const REPLY_TIMEOUT_MS = 10_000;

function uint16(value: number): Buffer {
  return Buffer.from([value >> 8, value & 255]);
}

function prefixed(text: string): Buffer {
  return Buffer.concat([uint16(Buffer.byteLength(text)), Buffer.from(text)]);
}

function packet(type: number, flags: number, ...parts: Buffer[]): Buffer {
  const header = [(type << 4) | flags];
  let length = parts.reduce((sum, part) => sum + part.length, 0);
  for (; length > 127; length >>= 7) header.push((length & 127) | 128);
  return Buffer.concat([Buffer.from([...header, length]), ...parts]);
}

export function encodePublish(topic: string, payload: string | Uint8Array, qos: QoS, seq: number): Buffer {
  const id = qos ? [uint16((seq % 65_535) + 1)] : [];
  return packet(TYPE.publish, qos << 1, prefixed(topic), ...id, Buffer.from(payload));
}

/** Where the body of the packet at `offset` lies, once all of it is there. */
function bodyAt(bytes: Buffer, offset: number): { start: number; end: number } | undefined {
  for (let at = offset + 1, length = 0, shift = 0; at < bytes.length; shift += 7) {
    const byte = bytes.readUInt8(at++);
    length |= (byte & 127) << shift;
    if (byte < 128) return at + length <= bytes.length ? { start: at, end: at + length } : undefined;
  }
  return undefined;
}

export class Wire {
  readonly #socket: net.Socket;
  #unread: Buffer = Buffer.alloc(0);
  #onPayload: (payload: Buffer) => void = () => {};

  constructor(port: number) {
    this.#socket = net.connect({ port, host: '127.0.0.1', noDelay: true });
    // A broken connection shows as messages that do not arrive.
    this.#socket.on('data', (chunk) => this.#read(chunk)).on('error', () => {});
  }

  async connect(): Promise<void> {
    const levelCleanSessionNoKeepAlive = Buffer.from([4, 2, 0, 0]);
    await this.#ask(packet(TYPE.connect, 0, prefixed('MQTT'), levelCleanSessionNoKeepAlive, prefixed('')));
  }

  async subscribe(filter: string, qos: QoS, onPayload: (payload: Buffer) => void): Promise<void> {
    this.#onPayload = onPayload;
    await this.#ask(packet(TYPE.subscribe, 2, uint16(1), prefixed(filter), Buffer.from([qos])));
  }

  write(packets: Buffer): void {
    this.#socket.write(packets);
  }

  close(): void {
    this.#socket.destroy();
  }

  async #ask(request: Buffer): Promise<void> {
    this.write(request);
    await once(this.#socket, 'reply', { signal: AbortSignal.timeout(REPLY_TIMEOUT_MS) });
  }

  #read(chunk: Buffer): void {
    const bytes = this.#unread.length > 0 ? Buffer.concat([this.#unread, chunk]) : chunk;
    const acks: number[] = [];
    let offset = 0;
    for (let body = bodyAt(bytes, offset); body; body = bodyAt(bytes, offset)) {
      const first = bytes.readUInt8(offset);
      const type = first >> 4;
      offset = body.end;
      if (type === TYPE.connack || type === TYPE.suback) this.#socket.emit('reply');
      if (type !== TYPE.publish) continue;
      let at = body.start + 2 + bytes.readUInt16BE(body.start);
      const hasQos = (first & 6) !== 0;
      if (hasQos) acks.push(TYPE.puback << 4, 2, bytes.readUInt8(at++), bytes.readUInt8(at++));
      this.#onPayload(bytes.subarray(at, body.end));
    }
    this.#unread = bytes.subarray(offset);
    if (acks.length > 0) this.write(Buffer.from(acks));
  }
}
