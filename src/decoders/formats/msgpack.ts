// MessagePack. Its libraries for JavaScript give 21.0 and 21 as the same number, and cannot bound the depth.
import { dictOf, float, integer, type Value } from '../../text/value.js';
import { simpleDecoder } from '../contract.js';
import { inputBytes } from '../input.js';
import { ValueCount } from '../limits.js';
import { fieldName, float32, timeAt } from '../values.js';

const TIMESTAMP = -1;

/** Milliseconds since 1970, from the three sizes of the timestamp extension. */
function timestamp(data: Buffer): number {
  if (data.length === 4) return data.readUInt32BE() * 1000;
  if (data.length === 12) return Number(data.readBigInt64BE(4)) * 1000 + data.readUInt32BE() / 1e6;
  if (data.length !== 8) throw new Error(`a timestamp has ${data.length} bytes`);
  return (data.readUIntBE(3, 5) % 2 ** 34) * 1000 + (data.readUInt32BE() >>> 2) / 1e6;
}

class MessagePackReader {
  #at = 0;
  readonly #count = new ValueCount();

  constructor(private readonly bytes: Buffer) {}

  document(): Value {
    const value = this.#value(0);
    if (this.#at < this.bytes.length) throw new Error(`it goes on after its end, at byte ${this.#at}`);
    return value;
  }

  /** Passes over so many bytes, and gives where they begin. */
  #take(length: number): number {
    if (length > this.bytes.length - this.#at) throw new Error(`it ends early, at byte ${this.bytes.length}`);
    this.#at += length;
    return this.#at - length;
  }

  #unsigned(size: number): number {
    return this.bytes.readUIntBE(this.#take(size), size);
  }

  #binary(length: number): Buffer {
    return this.bytes.subarray(this.#take(length), this.#at);
  }

  #text(length: number): string {
    return this.bytes.toString('utf8', this.#take(length), this.#at);
  }

  #list(length: number, depth: number): Value {
    const items: Value[] = [];
    while (items.length < length) items.push(this.#value(depth + 1));
    return items;
  }

  #map(length: number, depth: number): Value {
    const entries: [string, Value][] = [];
    while (entries.length < length) entries.push([fieldName(this.#value(depth + 1)), this.#value(depth + 1)]);
    return dictOf(entries);
  }

  #extension(length: number): Value {
    const type = this.bytes.readInt8(this.#take(1));
    const data = this.#binary(length);
    return type === TIMESTAMP ? timeAt(timestamp(data)) : { type, data };
  }

  /** Within a family of first bytes, each next one doubles the size of the length or number that follows. */
  #value(depth: number): Value {
    this.#count.add(depth);
    const { bytes } = this;
    const first = this.#unsigned(1);
    if (first < 0x80) return first;
    if (first < 0x90) return this.#map(first - 0x80, depth);
    if (first < 0xa0) return this.#list(first - 0x90, depth);
    if (first < 0xc0) return this.#text(first - 0xa0);
    if (first === 0xc0) return null;
    if (first === 0xc1) throw new Error(`c1 begins no value, at byte ${this.#at - 1}`);
    if (first < 0xc4) return first === 0xc3;
    if (first < 0xc7) return this.#binary(this.#unsigned(1 << (first - 0xc4)));
    if (first < 0xca) return this.#extension(this.#unsigned(1 << (first - 0xc7)));
    if (first === 0xca) return float32(bytes.readFloatBE(this.#take(4)));
    if (first === 0xcb) return float(bytes.readDoubleBE(this.#take(8)));
    if (first < 0xcf) return this.#unsigned(1 << (first - 0xcc));
    if (first === 0xcf) return integer(bytes.readBigUInt64BE(this.#take(8)));
    if (first < 0xd3) return bytes.readIntBE(this.#take(1 << (first - 0xd0)), 1 << (first - 0xd0));
    if (first === 0xd3) return integer(bytes.readBigInt64BE(this.#take(8)));
    if (first < 0xd9) return this.#extension(1 << (first - 0xd4));
    if (first < 0xdc) return this.#text(this.#unsigned(1 << (first - 0xd9)));
    if (first < 0xde) return this.#list(this.#unsigned(2 << (first - 0xdc)), depth);
    if (first < 0xe0) return this.#map(this.#unsigned(2 << (first - 0xde)), depth);
    return first - 0x100;
  }
}

export default simpleDecoder('bytes', (input) => new MessagePackReader(inputBytes(input)).document());
