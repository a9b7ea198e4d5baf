import { decodeText } from './encoding.js';
import { floatText } from './floats.js';
import { Foreign, keysOf, Tuple, type Value, WholeFloat } from './value.js';

const SHORT_ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t', "'": "\\'" };

function escapeCharacter(character: string): string {
  const hex = (character.codePointAt(0) ?? 0).toString(16);
  if (hex.length <= 2) return SHORT_ESCAPES[character] ?? `\\x${hex.padStart(2, '0')}`;
  return hex.length <= 4 ? `\\u${hex.padStart(4, '0')}` : `\\U${hex.padStart(8, '0')}`;
}

function quote(text: string): string {
  const mark = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text.replace(/[\\\p{C}]|[^ \P{Z}]/gu, escapeCharacter);
  return mark + (mark === "'" ? escaped.replaceAll("'", "\\'") : escaped) + mark;
}

function escapeBeyondAscii(text: string): string {
  return text.replace(/\P{ASCII}/gu, escapeCharacter);
}

/** As Python's `str`, except that bytes are read as text. */
export function str(value: Value): string {
  if (typeof value === 'string') return value;
  if (value instanceof Uint8Array) return decodeText(value);
  return value instanceof Foreign ? value.str() : repr(value);
}

/** As Python's `repr`. */
export function repr(value: Value): string {
  if (typeof value === 'number') return Number.isInteger(value) ? intText(value) : floatText(value);
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'bigint') return String(value);
  if (value === null) return 'None';
  if (value instanceof WholeFloat) return floatText(value.value);
  if (value instanceof Foreign) return value.repr();
  if (value instanceof Uint8Array) return `b${escapeBeyondAscii(quote(Buffer.from(value).toString('latin1')))}`;
  if (value instanceof Tuple) return `(${value.map(repr).join(', ')}${value.length === 1 ? ',' : ''})`;
  if (Array.isArray(value)) return `[${value.map(repr).join(', ')}]`;
  const keys = keysOf(value);
  const items = Object.values(value).map((item, at) => `${repr(keys[at] ?? null)}: ${repr(item)}`);
  return `{${items.join(', ')}}`;
}

function intText(value: number): string {
  return String(Number.isSafeInteger(value) ? value : BigInt(value));
}

/** As Python's `ascii`. */
export function ascii(value: Value): string {
  return escapeBeyondAscii(repr(value));
}

/** What to call a value in an error message. */
export function kindOf(value: Value): string {
  if (value === null) return 'None';
  if (typeof value === 'string') return 'text';
  if (typeof value === 'boolean') return 'a boolean';
  if (typeof value === 'bigint' || Number.isInteger(value)) return 'an integer';
  if (typeof value === 'number' || value instanceof WholeFloat) return 'a float';
  if (value instanceof Uint8Array) return 'bytes';
  if (value instanceof Foreign) return 'an object';
  return Array.isArray(value) ? 'a list' : 'a dictionary';
}
