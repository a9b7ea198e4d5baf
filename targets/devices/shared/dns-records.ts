// From the text of a zone file to the bytes of the DNS wire format.
import { isIPv4, isIPv6 } from 'node:net';
import { cite, Rejected } from '../../../src/service/index.js';

const MAX_STRING_BYTES = 255;
/** Leaves room for the rest of a message, which has 65,535 bytes at most. */
const MAX_DATA_BYTES = 64_000;

/** Takes its words off the front, and gives undefined if they are not what it needs. */
type Field = (words: string[], zone: string) => Buffer | undefined;

export function unsigned(value: number, bytes: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

function counted(bytes: Buffer): Buffer {
  return Buffer.concat([unsigned(bytes.length, 1), bytes]);
}

/** A name without a final dot is below `origin`, and `@` is the origin itself. Undefined if it is no name. */
export function encodeName(name: string, origin = ''): Buffer | undefined {
  const full = name === '@' ? origin : name.endsWith('.') || !origin ? name : `${name}.${origin}`;
  const labels = full === '.' ? [] : full.replace(/\.$/, '').split('.');
  if (!labels.every((label) => /^[\w*/+=-]{1,63}$/.test(label))) return undefined;
  const encoded = Buffer.concat([...labels, ''].map((label) => counted(Buffer.from(label))));
  return encoded.length <= 255 ? encoded : undefined;
}

const word =
  (read: (word: string, zone: string) => Buffer | undefined): Field =>
  (words, zone) => {
    const next = words.shift();
    return next === undefined ? undefined : read(next, zone);
  };

const number = (bytes: number): Field =>
  word((digits) =>
    /^\d+$/.test(digits) && Number(digits) < 256 ** bytes ? unsigned(Number(digits), bytes) : undefined,
  );

function unquote(written: string): Buffer {
  const bytes = Buffer.from(written.replace(/^"(.*)"$/s, '$1')).toString('latin1');
  const plain = bytes.replace(/\\(\d{3}|.)/gs, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(Number(code)) : code,
  );
  return Buffer.from(plain, 'latin1');
}

const [u8, u16, u32] = [number(1), number(2), number(4)];
const name = word(encodeName);
const tail = word(unquote);
const string = word((written) => (unquote(written).length <= MAX_STRING_BYTES ? counted(unquote(written)) : undefined));
const ipv4 = word((address) => (isIPv4(address) ? Buffer.from(address.split('.').map(Number)) : undefined));

const ipv6 = word((address) => {
  // The URL parser spells an embedded IPv4 address as groups.
  const canonical = isIPv6(address) && URL.parse(`http://[${address}]`)?.hostname.slice(1, -1);
  if (!canonical) return undefined;
  const [head = '', rest = ''] = canonical.split('::').map((groups) =>
    groups
      .split(':')
      .map((group) => group.padStart(4, '0'))
      .join(''),
  );
  return Buffer.from(head + rest.padStart(32 - head.length, '0'), 'hex');
});

const hex: Field = (words) => {
  const digits = words.splice(0).join('');
  return /^([\da-f]{2})+$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
};

/** RFC 1876: thousandths of a second of arc from the equator or the prime meridian, which is at 2^31. */
const angle =
  (hemispheres: string, maxDegrees: number): Field =>
  (words) => {
    const taken = words.splice(0, words.findIndex((part) => /^[a-z]$/i.test(part)) + 1);
    const side = hemispheres.indexOf(taken.pop()?.toUpperCase() ?? '?');
    const [degrees = Number.NaN, minutes = 0, seconds = 0] = taken.map(Number);
    const arc = Math.round(((degrees * 60 + minutes) * 60 + seconds) * 1000);
    const isAngle = side >= 0 && taken.length <= 3 && arc >= 0 && arc <= maxDegrees * 3_600_000;
    return isAngle ? unsigned(2 ** 31 + (side === 0 ? arc : -arc), 4) : undefined;
  };

const location: Field = (words, zone) => {
  const [latitude, longitude] = [angle('NS', 90)(words, zone), angle('EW', 180)(words, zone)];
  const centimetres = words.splice(0, 4).map((metres) => Math.round(Number(metres.replace(/m$/, '')) * 100));
  const [altitude = Number.NaN, size = 100, horizontal = 1_000_000, vertical = 1000] = centimetres;
  const height = altitude + 10_000_000;
  const extents = [size, horizontal, vertical];
  if (!latitude || !longitude || !(height >= 0 && height < 2 ** 32)) return undefined;
  if (!extents.every((extent) => extent >= 0 && extent < 1e10)) return undefined;
  // Each extent is one digit and a power of ten.
  const packed = extents.map(String).map((digits) => Number(digits[0]) * 16 + digits.length - 1);
  return Buffer.concat([Buffer.from([0, ...packed]), latitude, longitude, unsigned(height, 4)]);
};

export interface RecordType {
  name: string;
  code: number;
  /** Without fields, the record is free text. */
  fields?: readonly Field[] | undefined;
}

const TYPES: Record<string, [code: number, fields?: Field[]]> = {
  A: [1, [ipv4]],
  NS: [2, [name]],
  CNAME: [5, [name]],
  SOA: [6, [name, name, u32, u32, u32, u32, u32]],
  PTR: [12, [name]],
  HINFO: [13, [string, string]],
  MX: [15, [u16, name]],
  TXT: [16],
  RP: [17, [name, name]],
  AAAA: [28, [ipv6]],
  LOC: [29, [location]],
  SRV: [33, [u16, u16, u16, name]],
  NAPTR: [35, [u16, u16, string, string, string, name]],
  DNAME: [39, [name]],
  DS: [43, [u16, u8, u8, hex]],
  SSHFP: [44, [u8, u8, hex]],
  TLSA: [52, [u8, u8, u8, hex]],
  SPF: [99],
  URI: [256, [u16, u16, tail]],
  CAA: [257, [u8, string, tail]],
};

export const RECORD_TYPES: readonly string[] = Object.keys(TYPES);

/** RFC 3597's form for data of any type: `\# LENGTH HEX`. */
const generic: Field = (words, zone) => {
  const [mark, length] = words.splice(0, 2);
  const bytes = hex(words, zone);
  return mark === '\\#' && bytes?.length === Number(length) ? bytes : undefined;
};

/** A name such as `TXT`, or `TYPE65` for any other. */
export function parseRecordType(written: string): RecordType | undefined {
  const name = written.toUpperCase();
  const [code, fields] = TYPES[name] ?? [Number(/^TYPE(\d+)$/.exec(name)?.[1]), [generic]];
  return code > 0 && code < 2 ** 16 ? { name, code, fields } : undefined;
}

export function encodeData({ name, fields }: RecordType, text: string, zone: string): Buffer {
  const words: string[] = text.match(/"(?:[^"\\]|\\.)*"|\S+/gs) ?? [];
  const parts = fields ? fields.map((field) => field(words, zone)) : freeText(Buffer.from(text));
  if (!parts.every((part) => part !== undefined) || (fields && words.length > 0)) {
    throw new Rejected(`${cite(text)} is no ${name} record`);
  }
  const data = Buffer.concat(parts);
  if (data.length > MAX_DATA_BYTES) throw new Rejected(`a record holds at most ${MAX_DATA_BYTES} bytes`);
  return data;
}

function freeText(bytes: Buffer): Buffer[] {
  const length = Math.max(1, Math.ceil(bytes.length / MAX_STRING_BYTES));
  return Array.from({ length }, (_, index) =>
    counted(bytes.subarray(index * MAX_STRING_BYTES).subarray(0, MAX_STRING_BYTES)),
  );
}
