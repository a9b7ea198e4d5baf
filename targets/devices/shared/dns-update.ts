// Dynamic updates (RFC 2136), signed with TSIG (RFC 8945).
import { createHmac, randomBytes } from 'node:crypto';
import { Dialogue, type Endpoint, Rejected, Unavailable } from '../../../src/service/index.js';
import { unsigned } from './dns-records.js';

export const CLASS = { in: 1, any: 255 };
const TYPE = { soa: 6, tsig: 250 };
const OPCODE_UPDATE = 5 << 11;
const HEADER_BYTES = 12;
const ADDITIONAL_COUNT_AT = 10;
/** By how many seconds the two clocks may differ. */
const FUDGE = 300;

const RCODES = 'NOERROR FORMERR SERVFAIL NXDOMAIN NOTIMP REFUSED YXDOMAIN YXRRSET NXRRSET NOTAUTH NOTZONE'.split(' ');
const NOT_ABOUT_THE_RECORD = new Set(['SERVFAIL', 'NOTIMP', 'REFUSED', 'NOTAUTH']);
const TSIG_ERRORS: Record<number, string> = {
  16: 'the key is wrong',
  17: 'it has no key of this name and algorithm',
  18: 'the clocks differ too much',
};

interface TsigKey {
  /** Both names are in wire format and lower case. */
  name: Buffer;
  algorithm: Buffer;
  digest: string;
  secret: Buffer;
}

const u16 = (value: number): Buffer => unsigned(value, 2);
const sized = (bytes: Buffer): Buffer => Buffer.concat([u16(bytes.length), bytes]);

export function encodeRecord(name: Buffer, type: number, dnsClass: number, ttl: number, data: Buffer): Buffer {
  return Buffer.concat([name, u16(type), u16(dnsClass), unsigned(ttl, 4), sized(data)]);
}

/** Resolves when the server has applied all the changes, and has signed for that. */
export async function update(
  server: Endpoint,
  key: TsigKey,
  zone: Buffer,
  changes: Buffer[],
  signal: AbortSignal,
): Promise<void> {
  const id = randomBytes(2);
  const counts = [1, 0, changes.length, 0].map(u16);
  const message = Buffer.concat([id, u16(OPCODE_UPDATE), ...counts, zone, u16(TYPE.soa), u16(CLASS.in), ...changes]);
  const times = Buffer.concat([unsigned(Math.floor(Date.now() / 1000), 6), u16(FUDGE)]);
  const noError = Buffer.alloc(4);
  const mac = sign(key, message, times, noError);
  const signature = Buffer.concat([key.algorithm, times, sized(mac), id, noError]);
  message.writeUInt16BE(1, ADDITIONAL_COUNT_AT);

  const reply = await Dialogue.once(server, signal, async (dns) => {
    await dns.write(sized(Buffer.concat([message, encodeRecord(key.name, TYPE.tsig, CLASS.any, 0, signature)])));
    return dns.read((await dns.read(2)).readUInt16BE());
  });

  const code = reply.readUInt8(3) & 0x0f;
  const signed = splitSignature(reply);
  if (code !== 0) {
    const rcode = RCODES[code] ?? `code ${code}`;
    const detail = TSIG_ERRORS[signed?.error.readUInt16BE() ?? 0];
    const why = `${server.host} answered ${rcode}${detail ? `: ${detail}` : ''}`;
    throw NOT_ABOUT_THE_RECORD.has(rcode) ? new Unavailable(why) : new Rejected(why);
  }
  if (!signed?.mac.equals(sign(key, Buffer.concat([sized(mac), signed.message]), signed.times, signed.error))) {
    throw new Unavailable(`the answer of ${server.host} is not signed with the key`);
  }
}

function sign(key: TsigKey, message: Buffer, times: Buffer, error: Buffer): Buffer {
  const variables = [key.name, u16(CLASS.any), unsigned(0, 4), key.algorithm, times, error];
  return createHmac(key.digest, key.secret)
    .update(Buffer.concat([message, ...variables]))
    .digest();
}

/** Takes apart a reply whose last record is a TSIG. */
function splitSignature(reply: Buffer): Record<'message' | 'times' | 'mac' | 'error', Buffer> | undefined {
  const [zones = 0, ...others] = [4, 6, 8, ADDITIONAL_COUNT_AT].map((offset) => reply.readUInt16BE(offset));
  const records = others.reduce((sum, count) => sum + count);
  if (records === 0) return undefined;
  let start = HEADER_BYTES;
  for (let entry = 0; entry < zones + records - 1; entry++) {
    start = afterName(reply, start) + 4;
    if (entry >= zones) start += 6 + reply.readUInt16BE(start + 4);
  }
  const typeAt = afterName(reply, start);
  if (reply.readUInt16BE(typeAt) !== TYPE.tsig) return undefined;
  const timesAt = afterName(reply, typeAt + 10);
  const macAt = timesAt + 10;
  const idAt = macAt + reply.readUInt16BE(macAt - 2);
  const message = Buffer.from(reply.subarray(0, start));
  message.writeUInt16BE(reply.readUInt16BE(ADDITIONAL_COUNT_AT) - 1, ADDITIONAL_COUNT_AT);
  return {
    message,
    times: reply.subarray(timesAt, timesAt + 8),
    mac: reply.subarray(macAt, idAt),
    error: reply.subarray(idAt + 2),
  };
}

/** A name ends with an empty label, or with a two-byte pointer to an earlier name. */
function afterName(message: Buffer, offset: number): number {
  const length = message.readUInt8(offset);
  if (length >= 0xc0) return offset + 2;
  return length === 0 ? offset + 1 : afterName(message, offset + 1 + length);
}
