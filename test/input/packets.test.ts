import fc from 'fast-check';
import { generate, type IPublishPacket, type Packet } from 'mqtt-packet';
import { describe, expect, it } from 'vitest';
import {
  encodeAcknowledgement,
  encodePublish,
  type IncomingPacket,
  NotMqtt,
  PacketReader,
} from '../../src/service/mqtt/packets.js';

const RUNS = { seed: 13, numRuns: 200 };
const version = fc.constantFrom(4 as const, 5 as const);
const id = fc.integer({ min: 1, max: 65_535 });
const bytes = fc.uint8Array({ maxLength: 40 }).map((array) => Buffer.from(array));
/** Also around the sizes at which the length takes another byte. */
const payload = fc.oneof(
  bytes,
  fc.tuple(fc.constantFrom(128, 16_384), fc.nat(40)).map(([edge, less]) => Buffer.alloc(edge - less, less)),
);
const plain = fc.record({
  cmd: fc.constant('publish' as const),
  topic: fc.string({ unit: 'grapheme', minLength: 1, maxLength: 8 }),
  payload,
  qos: fc.constantFrom(0 as const, 1 as const, 2 as const),
  retain: fc.boolean(),
  dup: fc.boolean(),
  messageId: id,
});
const properties = fc.record({ subscriptionIdentifier: id, contentType: fc.string() }, { requiredKeys: [] });
const packet: fc.Arbitrary<Packet> = fc.oneof(
  plain,
  fc.tuple(plain, properties).map(([one, properties]) => ({ ...one, properties: { ...properties } })),
  fc.record({ cmd: fc.constantFrom('puback' as const, 'pubrec' as const, 'pubrel' as const), messageId: id }),
  fc.constant({ cmd: 'pingresp' as const }),
);
const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 70_000 })), { maxLength: 40 });

const encode = (packets: Packet[], protocolVersion: 4 | 5) =>
  Buffer.concat(packets.map((one) => generate(one, { protocolVersion })));

/** Reads a CONNACK and then the stream, in pieces of these sizes and a last one. */
function read(stream: Buffer, protocolVersion: 4 | 5, sizes: number[], maxPayload = 2 ** 20) {
  const packets: IncomingPacket[] = [];
  const reader = new PacketReader(protocolVersion, () => maxPayload, packets.push.bind(packets));
  const connack = encode([{ cmd: 'connack', sessionPresent: false, returnCode: 0, reasonCode: 0 }], protocolVersion);
  let [rest, error]: [Buffer, Error | undefined] = [Buffer.concat([connack, stream]), undefined];
  for (const size of [...sizes, rest.length]) {
    if (rest.length > 0) error ??= reader.read(rest.subarray(0, size));
    rest = rest.subarray(size);
  }
  return { error: error?.message, packets: packets.slice(1).map(summary) };
}

function summary(one: IncomingPacket | Packet) {
  if (one.cmd !== 'publish') return [one.cmd, one.messageId];
  const { topic, qos, retain, dup, payload, properties } = one;
  const number = 'id' in one ? one.id : qos && one.messageId;
  return [topic, qos, retain, dup, number, payload.toString('base64'), { ...properties }];
}

function expected(packets: Packet[], protocolVersion: 4 | 5) {
  return packets.map((one) => summary(protocolVersion === 5 ? one : ({ ...one, properties: {} } as IPublishPacket)));
}

describe('packets', () => {
  it('are read as mqtt-packet wrote them, however the stream is split', () => {
    const property = fc.property(fc.array(packet, { maxLength: 8 }), version, cuts, (packets, protocol, sizes) => {
      const result = read(encode(packets, protocol), protocol, sizes);
      expect(result).toEqual({ error: undefined, packets: expected(packets, protocol) });
    });
    fc.assert(property, RUNS);
  });

  it('are written as mqtt-packet writes them', () => {
    const property = fc.property(plain, version, (one, protocol) => {
      const { messageId, qos } = one;
      expect(encodePublish(one, messageId, protocol).equals(encode([{ ...one, dup: false }], protocol))).toBe(true);
      const cmd = qos === 2 ? 'pubrec' : 'puback';
      expect(encodeAcknowledgement(messageId, qos)).toEqual(encode([{ cmd, messageId }], 4));
    });
    fc.assert(property, RUNS);
  });

  it('that are too large come without their payload, and cost no other', () => {
    const size = fc.integer({ min: 160_000, max: 2_200_000 });
    const property = fc.property(packet, plain, size, version, cuts, (other, one, length, protocol, sizes) => {
      const stream = (payload: Buffer) => [other, { ...one, payload }, other];
      const result = read(encode(stream(Buffer.alloc(length, 0x30)), protocol), protocol, sizes, 20_000);
      expect(result).toEqual({ error: undefined, packets: expected(stream(Buffer.alloc(0)), protocol) });
    });
    fc.assert(property, { ...RUNS, numRuns: 50 });
  });

  it('that are garbage throw nothing, and read alike however they are split', () => {
    const damaged = fc.tuple(packet, version, fc.nat(12), fc.nat(255)).map(([one, protocol, at, value]) => {
      const stream = encode([one, one], protocol);
      stream[at % stream.length] = value;
      return stream;
    });
    const property = fc.property(fc.oneof(bytes, damaged), version, cuts, (stream, protocol, sizes) => {
      expect(read(stream, protocol, sizes)).toEqual(read(stream, protocol, []));
    });
    fc.assert(property, { ...RUNS, numRuns: 2000 });
  });

  it('must begin with a CONNACK', () => {
    const reader = new PacketReader(5, () => 0, expect.unreachable as () => void);
    expect(reader.read(Buffer.from('HTTP/1.1 400 Bad Request'))).toBeInstanceOf(NotMqtt);
  });
});
