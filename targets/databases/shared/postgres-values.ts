// Values as literals of PostgreSQL.
import { DateTime, Rejected, type Value } from '../../../src/service/index.js';
import { bytesOf, jsonOf, numberOf, textOf } from '../../shared/values.js';
import type { Column } from './tables.js';
import { isoTime, momentFor } from './times.js';

const ISO_WITH_ZONE = /^\d{4}-\d\d-\d\d[T ][\d:.]+(Z|[+-]\d\d:?\d\d)$/;
const COUNT = /^\d{9,}(\.\d+)?$/;
const JSON_ESCAPE = /\\(?:ud[89ab]\w\w\\ud[c-f]\w\w|(u0000|ud[89a-f]\w\w)|.)/gi;

function arrayOf(items: Value[], column: Column): string {
  const written = items.map((item) => {
    if (Array.isArray(item)) return arrayOf(item, column);
    return item === null ? 'NULL' : `"${inputOf(item, column).replace(/["\\]/g, '\\$&')}"`;
  });
  return `{${written.join()}}`;
}

/** The server reads a time with a zone by itself. Into a column without one, it takes the time as it is written. */
function timeInput(value: Value, column: Column): string {
  const text = value instanceof DateTime ? value.iso : textOf(value);
  const microseconds = ISO_WITH_ZONE.test(text) ? undefined : momentFor(value, column);
  const staysAsWritten = column.kind === 'time' && typeof value === 'string' && !COUNT.test(value);
  return microseconds === undefined || staysAsWritten ? text : isoTime(microseconds);
}

/** The text from which the server reads a value as the type of its column. */
function inputOf(value: Value, column: Column): string {
  const { kind } = column;
  if (kind === 'json') return jsonOf(value);
  if (kind === 'binary') return `\\x${bytesOf(value).toString('hex')}`;
  if (kind === 'time' || kind === 'instant') return timeInput(value, column);
  if (typeof value === 'string') return value;
  const isNumeric = kind === 'integer' || kind === 'number' || kind === 'decimal';
  if (typeof value === 'boolean') return String(isNumeric ? Number(value) : value);
  if (kind === 'array' && Array.isArray(value)) return arrayOf(value, column);
  const number = numberOf(value);
  if (number === undefined || kind === 'text' || kind === 'other') return textOf(value);
  // As SQL rounds a number that is assigned to an integer column.
  return String(kind === 'integer' ? Math.sign(number) * Math.round(Math.abs(number)) : number);
}

/** Puts U+FFFD for what PostgreSQL refuses: a NUL, and in JSON its escape and that of half a surrogate pair. */
function storable(input: string, { kind }: Column): string {
  if (kind !== 'json') return input.replaceAll('\0', '\uFFFD');
  return input.replace(JSON_ESCAPE, (written, refused?: string) => (refused ? '\uFFFD' : written));
}

/** A batch of literals costs the server a quarter of the time that as many parameters do. */
export function literal(value: Value, column: Column, replacesNul = false): string {
  if (value === null) return 'NULL';
  if (typeof value === 'number' && column.kind === 'number') return `'${value}'`;
  const input = replacesNul ? storable(inputOf(value, column), column) : inputOf(value, column);
  if (input.includes('\0')) throw new Rejected('PostgreSQL cannot store a NUL character in text');
  // The E form means the same whatever `standard_conforming_strings` says.
  return /['\\]/.test(input) ? `E'${input.replace(/['\\]/g, '$&$&')}'` : `'${input}'`;
}
