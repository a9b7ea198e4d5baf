// How the values of a message are read by databases, whatever their dialect.
import { isDict, str, toJson, type Value, WholeFloat } from '../../../src/service/index.js';

const ISO_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.(\d+))?)?(Z|[+-]\d\d:?\d\d)?$/;

export function numberOf(value: Value): number | undefined {
  if (typeof value === 'number') return value;
  return value instanceof WholeFloat ? value.value : undefined;
}

export function jsonOf(value: Value): string {
  return toJson(value, { strict: true });
}

/** Objects and lists as JSON, and all else as a format would print it. */
export function textOf(value: Value): string {
  if (typeof value === 'string') return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  return Array.isArray(value) || isDict(value) ? jsonOf(value) : str(value);
}

export function bytesOf(value: Value): Buffer {
  return Buffer.from(value instanceof Uint8Array ? value : textOf(value));
}

/** Whether a value is ISO 8601 text without a zone, which names a time on the wall and no moment. */
export function isWallTime(value: Value): boolean {
  const match = ISO_TIME.exec(textOf(value));
  return match !== null && match[2] === undefined;
}

/**
 * Microseconds since 1970 from ISO 8601 text, or from a count since 1970. Its size tells whether that counts seconds,
 * milliseconds, microseconds or nanoseconds.
 */
export function microsecondsOf(value: Value): number | undefined {
  const text = textOf(value);
  if (/^\d+(\.\d+)?$/.test(text)) {
    const count = Number(text);
    if (count >= 1e17) return count < 1e19 ? Math.round(count / 1e3) : undefined;
    return Math.round(count * (count < 1e11 ? 1e6 : count < 1e14 ? 1e3 : 1));
  }
  const match = ISO_TIME.exec(text);
  const milliseconds = match ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(milliseconds)) return undefined;
  return milliseconds * 1000 + Number((match?.[1] ?? '').padEnd(6, '0').slice(3, 6));
}

export function isoTime(microseconds: number): string {
  const rest = ((microseconds % 1000) + 1000) % 1000;
  return new Date((microseconds - rest) / 1000).toISOString().replace('Z', `${String(rest).padStart(3, '0')}Z`);
}
