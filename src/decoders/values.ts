// Values that several formats have in common.
import { parseNumber } from '../text/plain.js';
import { timeValue } from '../text/time.js';
import { float, type Value, type WholeFloat } from '../text/value.js';
import { excerpt } from './input.js';

/** No leading zero, plus sign or exponent, which ids and phone numbers have. */
const PLAIN_DECIMAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;

/** The number that a text spells as a plain decimal, or else the text. */
export function numberOrText(text: string): Value {
  return (PLAIN_DECIMAL.test(text) ? parseNumber(text) : undefined) ?? text;
}

/** The shortest decimal that is this 32-bit float: 21.1 for 21.100000381469727. A whole number stays exact. */
export function float32(value: number): number | WholeFloat {
  if (Number.isSafeInteger(value) || !Number.isFinite(value)) return float(value);
  // Most readings have a few decimals, and arithmetic finds those much faster than printing does.
  for (let scale = 10; scale <= 1e6; scale *= 10) {
    const rounded = Math.round(value * scale) / scale;
    if (Math.fround(rounded) === value && Math.abs(value) < 2 ** 24) return rounded;
  }
  for (let digits = 1; ; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return float(rounded);
  }
}

/** A time from milliseconds since 1970. One outside the years 1000 to 9999 is null. */
export function timeAt(milliseconds: number | undefined): Value {
  return timeValue(milliseconds) ?? null;
}

/** The name of a field for a key of a map, which in binary formats need not be text. */
export function fieldName(key: Value): string {
  if (typeof key === 'string') return key;
  if (typeof key === 'number' || typeof key === 'bigint' || typeof key === 'boolean') return String(key);
  if (key instanceof Uint8Array) return Buffer.from(key).toString('hex');
  throw new Error(`a map has the key ${excerpt(key)}, which cannot name a field`);
}
