// Times on their way into a store.
import { DateTime, Rejected, readTime, type Value } from '../../../src/service/index.js';
import type { Column } from './tables.js';

const WALL_TIME = /^\d{4}[-/]\d\d[-/]\d\d([T ]\d\d(:?\d\d){0,2}([.,]\d+)?)?$/;
/** Servers read these as dates, and as counts they would lie in 1970. */
const COMPACT_DATE = /^(\d{6}|\d{8}|\d{14})$/;

/** Microseconds since 1970, read as `time()` does. An ambiguous date is rejected under the name of its field. */
export function microsecondsOf(value: Value, name: string): number | undefined {
  try {
    const time = typeof value === 'boolean' ? undefined : readTime(value);
    return time === undefined ? undefined : Math.round(time * 1000);
  } catch (cause) {
    throw new Rejected(`cannot store ${name}`, { cause });
  }
}

/** The readings of a batch mostly share their second. */
let latest = { second: Number.NaN, text: '' };

export function isoTime(microseconds: number): string {
  const second = Math.floor(microseconds / 1e6);
  if (second !== latest.second) latest = { second, text: new Date(second * 1000).toISOString().slice(0, -4) };
  return `${latest.text}${String(microseconds - second * 1e6).padStart(6, '0')}Z`;
}

/** True where nobody has chosen a zone, as in most containers. The database's zone is then the better guess. */
function lacksTimeZone(): boolean {
  const offsetIn = (month: number): number => new Date(2020, month).getTimezoneOffset();
  return process.env.TZ === undefined && offsetIn(0) === 0 && offsetIn(6) === 0;
}

/** The moment for a time column, in microseconds since 1970. Undefined leaves it to the server to read the text. */
export function momentFor(value: Value, { name, kind }: Pick<Column, 'name' | 'kind'>): number | undefined {
  const text = value instanceof DateTime ? value.iso : value;
  if (typeof text === 'string') {
    if (COMPACT_DATE.test(text) || (WALL_TIME.test(text) && (kind === 'time' || lacksTimeZone()))) return undefined;
  }
  return microsecondsOf(value, name);
}
