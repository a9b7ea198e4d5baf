// What decoders make of their argument.
import { decodeText } from '../text/encoding.js';
import { isNumeric } from '../text/plain.js';
import { repr, str } from '../text/print.js';
import type { Value } from '../text/value.js';

const LONGEST_EXCERPT = 40;

/** The beginning of a value, for an error. */
export function excerpt(value: Value): string {
  const text = repr(typeof value === 'string' ? value.slice(0, LONGEST_EXCERPT) : value);
  return text.length > LONGEST_EXCERPT ? `${text.slice(0, LONGEST_EXCERPT)}…` : text;
}

function isByte(value: Value): value is number {
  return typeof value === 'number' && value === (value & 0xff);
}

/** Bytes, the UTF-8 of a text, or a list of numbers from 0 to 255. */
export function inputBytes(value: Value): Buffer {
  if (Buffer.isBuffer(value)) return value;
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length);
  if (typeof value === 'string') return Buffer.from(value);
  if (Array.isArray(value) && value.every(isByte)) return Buffer.from(value);
  throw new Error(`it needs bytes, not ${excerpt(value)}`);
}

/** Text without the byte-order mark and the closing NULs that firmware adds. A number is its digits. */
export function inputText(value: Value): string {
  const text = value instanceof Uint8Array ? decodeText(value) : isNumeric(value) ? str(value) : value;
  if (typeof text !== 'string') throw new Error(`it needs text, not ${excerpt(value)}`);
  let end = text.length;
  while (text.charCodeAt(end - 1) === 0) end--;
  return text.slice(text.charCodeAt(0) === 0xfeff ? 1 : 0, end);
}
