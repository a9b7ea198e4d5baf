import { MAX_DEPTH, MAX_DIGITS } from './limits.js';
import { DateTime, ObjectSnapshot } from './objects.js';
import { str } from './print.js';
import {
  type Dict,
  dictOf,
  Foreign,
  float,
  integer,
  isDict,
  objectOf,
  unwrap,
  type Value,
  WholeFloat,
} from './value.js';

/** A copy in JavaScript's own types. A float loses its `.0`; a foreign object stays as it is. */
export function toPlain(value: Value): unknown {
  if (typeof value !== 'object') return value;
  if (value instanceof WholeFloat) return value.value;
  if (Array.isArray(value)) return value.map(toPlain);
  if (isDict(value)) return objectOf(Object.entries(value).map(([key, item]) => [key, toPlain(item)]));
  return value;
}

/** Reads what JavaScript code returned. Throws if it nests too deeply, as a cycle does. */
export function fromPlain(js: unknown): Value {
  return convert(js, 0);
}

function convert(js: unknown, depth: number): Value {
  if (js === undefined || js === null) return null;
  if (typeof js === 'string' || typeof js === 'boolean') return js;
  if (typeof js === 'number') return Number.isSafeInteger(js) ? js + 0 : float(js);
  if (typeof js === 'bigint') return integer(js);
  if (typeof js !== 'object') return String(js);
  if (js instanceof Uint8Array || js instanceof WholeFloat || js instanceof Foreign) return js;
  if (js instanceof Date) return Number.isNaN(js.getTime()) ? null : DateTime.fromDate(js);
  if (depth > MAX_DEPTH) throw new Error(`the value contains itself, or nests deeper than ${MAX_DEPTH}`);
  if (Array.isArray(js) || js instanceof Set) return Array.from(js, (item) => convert(item, depth + 1));
  const entries: [unknown, unknown][] = js instanceof Map ? [...js] : [...Object.entries(js), ...readGetters(js)];
  const dict: Dict = dictOf(entries.map(([key, item]) => [String(key), convert(item, depth + 1)]));
  if (isDict(js) || js instanceof Map) return dict;
  const text = js.toString === Object.prototype.toString ? str(dict) : String(js);
  return new ObjectSnapshot(text, text, dict);
}

/** The properties that an instance has from its classes, less those that throw. */
function readGetters(instance: object): [string, unknown][] {
  const entries: [string, unknown][] = [];
  let prototype = Object.getPrototypeOf(instance);
  for (; prototype !== null && prototype !== Object.prototype; prototype = Object.getPrototypeOf(prototype)) {
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      try {
        if (get) entries.unshift([name, get.call(instance)]);
      } catch {
        // It is then an absent field, which matters only to a format that asks for it.
      }
    }
  }
  return entries;
}

export type Numeric = number | bigint | WholeFloat;

export function isNumeric(value: unknown): value is Numeric {
  return typeof value === 'number' || typeof value === 'bigint' || value instanceof WholeFloat;
}

/** The int or float that a text spells in decimal digits, such as ` 21.5` or `007`. */
export function parseNumber(text: string): Numeric | undefined {
  const digits = text.trim();
  if (digits.length > MAX_DIGITS) return undefined;
  if (/^[+-]?\d+$/.test(digits)) return digits.length < 16 ? Number(digits) + 0 : integer(BigInt(digits));
  return /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(digits) ? float(Number(digits)) : undefined;
}

/** The value of a number, or of text that spells one. A boolean is none. */
export function toNumber(value: Value | undefined): number | undefined {
  const numeric = typeof value === 'string' ? parseNumber(value) : unwrap(value ?? null);
  if (!isNumeric(numeric)) return undefined;
  return numeric instanceof WholeFloat ? numeric.value : Number(numeric);
}

/** Python's truth: zero and what is empty are false, and NaN is true. */
export function truthy(value: Value | undefined): boolean {
  if (typeof value === 'number') return value !== 0;
  if (typeof value !== 'object' || value === null) return Boolean(value);
  if (value instanceof WholeFloat) return value.value !== 0;
  if (Array.isArray(value) || value instanceof Uint8Array) return value.length > 0;
  if (value instanceof Foreign) return value.value === undefined || truthy(value.value);
  return Object.keys(value).length > 0;
}
