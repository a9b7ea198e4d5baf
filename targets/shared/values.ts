// Single values as stores take them, whatever their dialect.
import { isDict, str, toJson, type Value, WholeFloat } from '../../src/service/index.js';

/** What devices and Home Assistant send in place of a number that they do not have. */
const MISSING_WORD = /^(nan|NaN|-?inf|None|unavailable|unknown)$/;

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

/** Null, and the numbers that are none. */
export function isMissing(value: Value): boolean {
  return value === null || (typeof value === 'number' && !Number.isFinite(value));
}

/** Such a word is a value only for a column or field that holds text. */
export function isMissingWord(value: Value): boolean {
  return typeof value === 'string' && MISSING_WORD.test(value);
}

/** For stores that hold only numbers: a number, or 1 and 0 for a boolean and for ON and OFF. */
export function gaugeOf(value: Value): number | bigint | undefined {
  if (typeof value === 'string') return /^on$/i.test(value) ? 1 : /^off$/i.test(value) ? 0 : undefined;
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'bigint') return value;
  return isMissing(value) ? undefined : numberOf(value);
}
