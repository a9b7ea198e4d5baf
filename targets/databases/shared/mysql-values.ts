// Names and values as MySQL writes them.
import mysql from 'mysql2/promise';
import { Rejected, type Value } from '../../../src/service/index.js';
import { bytesOf, jsonOf, numberOf, textOf } from '../../shared/values.js';
import type { Column, Table } from './tables.js';
import { isoTime, momentFor } from './times.js';

/**
 * A `TIMESTAMP` is written in the session's zone, where the hour that daylight saving repeats names two moments. So
 * the session takes the zone's present offset for the while, which leaves `NOW()` as it is.
 */
export const USE_FIXED_OFFSET = [
  `SET @zone_offset = LEAST(780, TIMESTAMPDIFF(MINUTE, UTC_TIMESTAMP(), NOW()))`,
  `SET time_zone = CONCAT(IF(@zone_offset < 0, '-', '+'), ABS(@zone_offset) DIV 60, ':', LPAD(ABS(@zone_offset) % 60, 2, '0'))`,
];
export const USE_SERVER_ZONE = 'SET time_zone = @server_zone';

const NUMERIC: ReadonlySet<Column['kind']> = new Set(['number', 'decimal', 'boolean']);

export function quote(name: string): string {
  if (name.includes('\0')) throw new Rejected('a name holds a NUL character');
  return mysql.escapeId(name, true);
}

export function quoted({ schema, name }: Table): string {
  return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
}

export function textLiteral(text: string): string {
  return mysql.escape(text);
}

/** MySQL reads neither `Z` nor counts since 1970. A `DATETIME` gets UTC, and a `TIMESTAMP` needs `USE_FIXED_OFFSET`. */
function timeLiteral(value: Value, column: Column): string {
  const microseconds = momentFor(value, column);
  if (microseconds === undefined) {
    const text = mysql.escape(textOf(value));
    // `CONVERT_TZ` gives NULL for what is no time, and the text itself then gets the server's own error.
    return column.kind === 'time' ? text : `COALESCE(CONVERT_TZ(${text}, @server_zone, @@time_zone), ${text})`;
  }
  const utc = isoTime(microseconds).slice(0, -1);
  if (column.kind === 'time') return `'${utc}'`;
  if (microseconds < 1e6) throw new Rejected(`${column.name} is a TIMESTAMP, which cannot hold ${utc}Z`);
  return `TIMESTAMP('${utc}') + INTERVAL @zone_offset MINUTE`;
}

/** A number would choose a value of an enumeration by its position. */
function booleanLiteral(value: boolean, { labels }: Column): string {
  if (!labels) return value ? '1' : '0';
  const spelling = value ? /^(true|1|on|yes|y)$/i : /^(false|0|off|no|n)$/i;
  return mysql.escape(labels.find((label) => spelling.test(label)) ?? String(value));
}

export function literal(value: Value, column: Column): string {
  const { kind } = column;
  if (value === null) return 'NULL';
  if (kind === 'json') return mysql.escape(jsonOf(value));
  if (kind === 'binary') return mysql.escape(bytesOf(value));
  if (typeof value === 'boolean') return booleanLiteral(value, column);
  const number = NUMERIC.has(kind) ? numberOf(value) : undefined;
  if (number !== undefined) return Number.isFinite(number) ? String(number) : 'NULL';
  return kind === 'time' || kind === 'instant' ? timeLiteral(value, column) : mysql.escape(textOf(value));
}
