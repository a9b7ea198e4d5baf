import { describeError } from '../base/errors.js';
import { isJsonSpace, JsonReader } from './json-reader.js';
import { exceededJsonLimit } from './json-size.js';
import { order } from './language/comparison.js';
import { DateTime } from './objects.js';
import { str } from './print.js';
import { type Dict, Foreign, isDict, keysOf, originalKeys, unwrap, type Value, WholeFloat } from './value.js';

/**
 * What `JSON.parse` would read differently from Python: a whole float, an exponent, many digits, -0, NaN, infinity, and
 * a numeric key, which loses its place. A match inside a string only costs the slower reader.
 */
const NEEDS_EXACT_READER = /[:,[]\s*(?:-?(?:\d+\.0+\b|[\d.]+e|[\d.]{16}|nan|inf)|-0(?![.\d]))|"\d+"\s*:|\\u003\d/i;

function withoutPadding(text: string): string {
  let start = text.charCodeAt(0) === 0xfeff ? 1 : 0;
  let end = text.length;
  while (end > start && (text.charCodeAt(end - 1) === 0 || isJsonSpace(text.charCodeAt(end - 1)))) end--;
  while (start < end && isJsonSpace(text.charCodeAt(start))) start++;
  return text.slice(start, end);
}

function isBracketed(text: string): boolean {
  const last = text[text.length - 1];
  return (last === '}' && text[0] === '{') || (last === ']' && text[0] === '[');
}

/**
 * What Python would read, or undefined if it is not JSON or exceeds a limit. Forgives a byte-order mark, trailing NULs
 * and `nan`.
 */
export function parseJson(payload: string): Value | undefined {
  const text = withoutPadding(payload);
  if (exceededJsonLimit(text)) return undefined;
  if (!isBracketed(text) || NEEDS_EXACT_READER.test(text)) return new JsonReader(text).read();
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Says why `parseJson` does not read a text. */
export function whyNotJson(payload: string): string {
  const text = withoutPadding(payload);
  const limit = exceededJsonLimit(text);
  if (limit) return `it ${limit}`;
  try {
    JSON.parse(text);
    return 'it has a number with too many digits';
  } catch (error) {
    return describeError(error);
  }
}

interface JsonOptions {
  /** Compact and valid, for wires and columns: NaN and infinities become null, and text stays Unicode. */
  strict?: boolean;
  /** One item a line, behind this for each level. */
  indent?: string | undefined;
  sortKeys?: boolean;
  /** Leaves text in Unicode. */
  unicode?: boolean;
  /** Writes bytes in base64, and not as text. */
  base64?: boolean;
  /** What follows an item, and what follows a key. */
  separators?: readonly string[] | undefined;
  /** Gives plain data for an object that stands for none. */
  convert?: ((object: Foreign) => Value) | undefined;
}

function quote(text: string, { strict, unicode }: JsonOptions): string {
  const quoted = JSON.stringify(text);
  if (strict || unicode) return quoted;
  return quoted.replace(/[\x7f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function enclose(
  brackets: string,
  items: string[],
  { strict, indent, separators }: JsonOptions,
  depth: number,
): string {
  const comma = separators?.[0] ?? (strict || indent !== undefined ? ',' : ', ');
  if (items.length === 0 || indent === undefined) return brackets[0] + items.join(comma) + brackets[1];
  const margin = `\n${indent.repeat(depth)}`;
  return brackets[0] + items.map((item) => margin + indent + item).join(comma) + margin + brackets[1];
}

function writeDict(dict: Dict, options: JsonOptions, depth: number): string {
  const entries: [Value, Value][] = Object.entries(dict);
  if (originalKeys(dict)) for (const [at, key] of keysOf(dict).entries()) entries[at]?.splice(0, 1, key);
  if (options.sortKeys) entries.sort(([a], [b]) => order(a, b) ?? (str(a) < str(b) ? -1 : 1));
  const colon = options.separators?.[1] ?? (options.strict ? ':' : ': ');
  const items = entries.map(([key, item]) => {
    const name =
      typeof key === 'string' ? key : key === null || typeof key === 'boolean' ? String(key) : str(unwrap(key));
    return quote(name, options) + colon + write(item, options, depth + 1);
  });
  return enclose('{}', items, options, depth);
}

function write(value: Value, options: JsonOptions, depth: number): string {
  const { strict } = options;
  if (typeof value === 'number') {
    if (Number.isFinite(value)) return str(value);
    return strict ? 'null' : String(value);
  }
  if (value === null || typeof value === 'boolean') return String(value);
  if (typeof value === 'bigint' || value instanceof WholeFloat) return str(value);
  if (Array.isArray(value)) {
    const items = value.map((item) => write(item, options, depth + 1));
    return enclose('[]', items, options, depth);
  }
  if (isDict(value)) return writeDict(value, options, depth);
  if (value instanceof Foreign && value.value !== undefined) return write(value.value, options, depth);
  if (value instanceof Foreign && options.convert) return write(options.convert(value), options, depth);
  if (value instanceof Uint8Array && options.base64) return `"${Buffer.from(value).toString('base64')}"`;
  return quote(value instanceof DateTime ? value.iso : str(value), options);
}

/** As Python's `json.dumps`. Bytes and foreign objects are written as their text. */
export function toJson(value: Value, options: JsonOptions = {}): string {
  return write(value, options, 0);
}
