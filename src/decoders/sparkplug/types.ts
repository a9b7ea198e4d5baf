// The data types of Sparkplug B, by their numbers.
import { dictOf, float, integer, type Value } from '../../text/value.js';
import type { ValueCount } from '../limits.js';
import { longValue } from '../protobuf-wire.js';
import { float32, timeAt } from '../values.js';
import type { WireValue } from './wire.js';

const [INT8, INT16, INT32, INT64] = [1, 2, 3, 4];
const [FLOAT, DOUBLE, BOOLEAN, DATE_TIME] = [9, 10, 11, 13];
const [BOOLEAN_ARRAY, STRING_ARRAY] = [32, 33];

/** Arrays are packed, little-endian. */
const ARRAYS = new Map<number, [size: number, read: (bytes: Buffer, at: number) => Value]>([
  [22, [1, (bytes, at) => bytes.readInt8(at)]],
  [23, [2, (bytes, at) => bytes.readInt16LE(at)]],
  [24, [4, (bytes, at) => bytes.readInt32LE(at)]],
  [25, [8, (bytes, at) => integer(bytes.readBigInt64LE(at))]],
  [26, [1, (bytes, at) => bytes.readUInt8(at)]],
  [27, [2, (bytes, at) => bytes.readUInt16LE(at)]],
  [28, [4, (bytes, at) => bytes.readUInt32LE(at)]],
  [29, [8, (bytes, at) => integer(bytes.readBigUInt64LE(at))]],
  [30, [4, (bytes, at) => float32(bytes.readFloatLE(at))]],
  [31, [8, (bytes, at) => float(bytes.readDoubleLE(at))]],
  [34, [8, (bytes, at) => timeAt(Number(bytes.readBigInt64LE(at)))]],
]);

/** Signed types travel in unsigned fields: -23 as 233 or as 4294967273. */
function fromInteger({ int = 0, long }: WireValue, type: number): Value {
  const low = long ? long.low : int;
  if (type === INT8) return (low << 24) >> 24;
  if (type === INT16) return (low << 16) >> 16;
  if (type === INT32) return low | 0;
  const value = long ? longValue(long, type === INT64 || type === DATE_TIME) : int;
  if (type === DATE_TIME) return timeAt(Number(value));
  if (type === FLOAT || type === DOUBLE) return float(Number(value));
  return type === BOOLEAN ? value !== 0 : value;
}

function listOf(length: number, count: ValueCount, itemAt: (index: number) => Value): Value {
  count.add(0, length);
  return Array.from({ length }, (_, index) => itemAt(index));
}

/** A count of four bytes, and then the bits, highest first. */
function booleans(bytes: Buffer, count: ValueCount): Value {
  const length = bytes.length >= 4 ? bytes.readUInt32LE() : Number.POSITIVE_INFINITY;
  if (length > (bytes.length - 4) * 8) throw new Error('its array of booleans ends early');
  return listOf(length, count, (index) => (bytes.readUInt8(4 + (index >> 3)) & (0x80 >> (index & 7))) !== 0);
}

function fromBytes(bytes: Buffer, type: number, count: ValueCount): Value {
  if (type === BOOLEAN_ARRAY) return booleans(bytes, count);
  if (type === STRING_ARRAY) {
    const texts = bytes.toString().split('\0');
    if (texts.at(-1) === '') texts.pop();
    count.add(0, texts.length);
    return texts;
  }
  const [size, read] = ARRAYS.get(type) ?? [];
  if (!size || !read) return bytes;
  if (bytes.length % size !== 0) throw new Error(`its array has ${bytes.length} bytes, for items of ${size}`);
  return listOf(bytes.length / size, count, (index) => read(bytes, index * size));
}

/** Any value but a template. A data set is a list of its rows. Throws if it needs a type and has none. */
export function typedValue(wire: WireValue, type: number | undefined, count: ValueCount): Value {
  count.add();
  if (wire.float !== undefined) return float32(wire.float);
  if (wire.double !== undefined) return float(wire.double);
  if (wire.dataSet) {
    const { columns, types, rows } = wire.dataSet;
    count.add(0, rows.length);
    return rows.map(({ cells }) =>
      dictOf(columns.map((name, index) => [name, typedValue(cells[index] ?? {}, types[index], count)])),
    );
  }
  if (wire.int === undefined && !wire.long && !wire.bytes) return wire.boolean ?? wire.text ?? null;
  if (!type) throw new Error('its type is unknown');
  return wire.bytes ? fromBytes(wire.bytes, type, count) : fromInteger(wire, type);
}
