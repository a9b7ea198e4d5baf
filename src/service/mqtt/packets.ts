// Cuts a byte stream into MQTT packets. The two that every message costs are read and written here, and all others
// by mqtt-packet.
import { createRequire } from 'node:module';
import type { IPublishPacket, Packet } from 'mqtt-packet';
import type { QoS } from '../../message/message.js';
import type { Publication } from '../contract.js';

const library: typeof import('mqtt-packet') = createRequire(import.meta.url)('mqtt-packet');
// The cache of all 65,536 two-byte numbers costs more memory than it saves time.
Object.assign(library.writeToStream, { cacheNumbers: false });

const [CONNACK, PUBLISH, PUBACK] = [2, 3, 4];
/** The most that the topic and packet id of a PUBLISH can take. */
const HEAD_BYTES = 2 + 65_535 + 2;
/** Room for the topic and properties of a PUBLISH whose payload is just within the limit. */
const SLACK_BYTES = 2 * HEAD_BYTES;
const EMPTY = Buffer.alloc(0);

export type ProtocolVersion = 3 | 4 | 5;

/** A PUBLISH from the broker. */
export interface Incoming {
  cmd: 'publish';
  topic: string;
  /** Empty for a packet that was too large to be read. */
  payload: Buffer;
  /** Of the payload. */
  size: number;
  qos: QoS;
  retain: boolean;
  dup: boolean;
  /** 0 at QoS 0. */
  id: number;
  properties: IPublishPacket['properties'];
}

export type IncomingPacket = Incoming | Exclude<Packet, IPublishPacket>;

class Malformed extends Error {}

/** The first bytes from the server are no MQTT. `start` is how they begin. */
export class NotMqtt extends Malformed {
  constructor(readonly start: Buffer) {
    super('its answer is not MQTT');
  }
}

export class PacketReader {
  readonly #parser: ReturnType<typeof library.parser>;
  #parsed: Packet | Error | undefined;
  /** The pieces of a packet that has not come whole. */
  #pieces: Buffer[] = [];
  #missing = 0;
  /** How much of a packet that is too large is still to be passed over. */
  #skip = 0;
  #isFirst = true;

  constructor(
    private readonly version: ProtocolVersion,
    private readonly maxPayload: () => number,
    private readonly onPacket: (packet: IncomingPacket) => void,
  ) {
    const note = (result: Packet | Error): void => {
      this.#parsed = result;
    };
    this.#parser = library.parser({ protocolVersion: version }).on('packet', note).on('error', note);
  }

  /** Returns the error if the stream is malformed. What `onPacket` throws is passed on. */
  read(chunk: Buffer): Malformed | undefined {
    try {
      this.#read(chunk);
      return undefined;
    } catch (error) {
      if (error instanceof Malformed) return error;
      throw error;
    }
  }

  #read(chunk: Buffer): void {
    const skipped = Math.min(this.#skip, chunk.length);
    this.#skip -= skipped;
    this.#missing -= chunk.length - skipped;
    if (skipped < chunk.length) this.#pieces.push(skipped > 0 ? chunk.subarray(skipped) : chunk);
    if (this.#missing > 0 || this.#pieces.length === 0) return;
    const bytes = this.#pieces.length === 1 ? (this.#pieces[0] as Buffer) : Buffer.concat(this.#pieces);
    if (this.#isFirst && bytes[0] !== CONNACK << 4) throw new NotMqtt(bytes.subarray(0, 16));
    this.#isFirst = false;
    this.#missing = 0;
    let start = 0;
    for (let end = this.#next(bytes, 0); end > start; end = this.#next(bytes, start)) start = end;
    this.#pieces = start < bytes.length ? [bytes.subarray(start)] : [];
    this.#skip += Math.max(start - bytes.length, 0);
  }

  /** Reads the packet at `start` if enough of it is there, and returns where it ends. Otherwise returns `start`. */
  #next(bytes: Buffer, start: number): number {
    let [length, body] = [0, start + 1];
    for (let shift = 0, more = true; more; shift += 7) {
      if (body >= bytes.length) return start;
      if (shift > 21) throw new Malformed('a packet has a malformed length');
      const byte = bytes[body++] as number;
      length |= (byte & 0x7f) << shift;
      more = byte >= 0x80;
    }
    const type = (bytes[start] as number) >> 4;
    const isTooLarge = length > SLACK_BYTES && length > this.maxPayload() + SLACK_BYTES;
    if (isTooLarge && type !== PUBLISH) throw new Malformed(`a packet of type ${type} has ${length} bytes`);
    this.#missing = body + (isTooLarge ? HEAD_BYTES : length) - bytes.length;
    if (this.#missing > 0) return start;
    this.#missing = 0;
    const end = body + length;
    if (type === PUBLISH) this.onPacket(this.#publish(bytes, start, body, end, isTooLarge));
    else if (type === PUBACK && length === 2) this.onPacket({ cmd: 'puback', messageId: bytes.readUInt16BE(body) });
    // A broker without MQTT 5 refuses it in the shape of MQTT 3.
    else if (type === CONNACK && length === 2) {
      this.onPacket({ cmd: 'connack', sessionPresent: bytes[body] === 1, returnCode: bytes[body + 1] as number });
    } else this.onPacket(this.#parse(bytes.subarray(start, end)) as IncomingPacket);
    return end;
  }

  #publish(bytes: Buffer, start: number, body: number, end: number, isTooLarge: boolean): Incoming {
    const flags = bytes[start] as number;
    const qos = (flags >> 1) & 3;
    const topicEnd = end - body < 2 ? end + 1 : body + 2 + bytes.readUInt16BE(body);
    const rest = topicEnd + (qos > 0 ? 2 : 0);
    const from = rest + (this.version === 5 ? 1 : 0);
    if (qos === 3 || from > end) throw new Malformed('a PUBLISH is malformed');
    const hasProperties = !isTooLarge && this.version === 5 && bytes[rest] !== 0;
    const parsed = hasProperties ? (this.#parse(bytes.subarray(start, end)) as IPublishPacket) : undefined;
    const payload = isTooLarge ? EMPTY : bytes.subarray(parsed ? end - parsed.payload.length : from, end);
    return {
      cmd: 'publish',
      topic: bytes.toString('utf8', body + 2, topicEnd),
      payload,
      size: isTooLarge ? end - from : payload.length,
      qos: qos as QoS,
      retain: (flags & 1) !== 0,
      dup: (flags & 8) !== 0,
      id: qos > 0 ? bytes.readUInt16BE(topicEnd) : 0,
      properties: parsed?.properties,
    };
  }

  #parse(packet: Buffer): Packet {
    this.#parsed = undefined;
    this.#parser.parse(packet);
    const result = this.#parsed as Packet | Error | undefined;
    if (!result || result instanceof Error) throw new Malformed('a packet is malformed', { cause: result });
    return result;
  }
}

export function encodePacket(packet: Packet, version: ProtocolVersion): Buffer {
  return library.generate(packet, { protocolVersion: version });
}

/** A PUBACK, or at QoS 2 a PUBREC. */
export function encodeAcknowledgement(id: number, qos: QoS): Buffer {
  const packet = Buffer.allocUnsafe(4);
  packet.writeUInt32BE((qos === 2 ? 0x5002_0000 : 0x4002_0000) + id);
  return packet;
}

export function encodePublish(
  { topic, payload, qos, retain }: Publication,
  id: number,
  version: ProtocolVersion,
): Buffer {
  const topicBytes = Buffer.byteLength(topic);
  const length = 2 + topicBytes + (qos > 0 ? 2 : 0) + (version === 5 ? 1 : 0) + Buffer.byteLength(payload);
  const lengthBytes = length < 2 ** 7 ? 1 : length < 2 ** 14 ? 2 : length < 2 ** 21 ? 3 : 4;
  const packet = Buffer.allocUnsafe(1 + lengthBytes + length);
  let at = packet.writeUInt8((PUBLISH << 4) | (qos << 1) | Number(retain));
  for (let rest = length; at <= lengthBytes; rest >>= 7) packet[at++] = (rest & 0x7f) | (rest >= 0x80 ? 0x80 : 0);
  at = packet.writeUInt16BE(topicBytes, at);
  at += packet.write(topic, at);
  if (qos > 0) at = packet.writeUInt16BE(id, at);
  if (version === 5) packet[at++] = 0;
  if (typeof payload === 'string') packet.write(payload, at);
  else payload.copy(packet, at);
  return packet;
}
