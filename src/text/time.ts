// Reads times as devices write them.
import { instantOf, millisecondsIn } from './clock-time.js';
import { DateTime } from './objects.js';
import { isNumeric, toNumber } from './plain.js';
import { str } from './print.js';
import { compileTimeFormat, type TimeFormat } from './strptime.js';
import type { Value } from './value.js';

const MAX_TEXT_LENGTH = 200;
const MAX_CACHED_FORMATS = 100;
/** The years 1000 to 9999, less a day at each end for the zones. */
const [EARLIEST, LATEST] = [Date.UTC(1000, 0, 2), Date.UTC(9999, 11, 31)];

const ISO_8601 =
  /^(\d{4})[-/]?(\d\d)[-/]?(\d\d)(?:[T ](\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?$/i;
const AMBIGUOUS_DATE = /^\d\d?([./-])\d\d?\1(\d{4}|\d\d)(?!\d)/;

const formats = new Map<string, TimeFormat>();

function formatOf(source: string): TimeFormat {
  const format = formats.get(source) ?? compileTimeFormat(source);
  if (formats.size < MAX_CACHED_FORMATS) formats.set(source, format);
  return format;
}

/** The size of a count tells its unit, for any time from March 1973 to the year 5138. */
function fromCount(count: number): number {
  const size = Math.abs(count);
  if (size < 1e11) return Math.round(count * 1e6) / 1e3;
  return size < 1e14 ? count : count / (size < 1e17 ? 1e3 : 1e6);
}

function fromText(text: string, now: number | undefined): number | undefined {
  const match = ISO_8601.exec(text);
  if (match) {
    const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', zone] = match;
    const date = { year: Number(year), month: Number(month), day: Number(day), zone };
    return instantOf(
      { ...date, hour: +hour, minute: +minute, second: +second, millisecond: millisecondsIn(fraction) },
      now,
    );
  }
  const [date, separator, year] = AMBIGUOUS_DATE.exec(text) ?? [];
  if (!date) return undefined;
  const example = ['%d', '%m', year?.length === 4 ? '%Y' : '%y'].join(separator);
  throw new Error(
    `the order of day, month and year in ${date} is ambiguous; give a format, as in time(x, '${example}')`,
  );
}

function read(value: Value, format: string | undefined, now: number | undefined): number | undefined {
  if (value instanceof DateTime) return value.attribute('year') === undefined ? undefined : value.milliseconds;
  if (typeof value !== 'string' && format !== undefined && isNumeric(value)) return formatOf(format)(str(value), now);
  if (typeof value === 'string' && value.length > MAX_TEXT_LENGTH) return undefined;
  if (typeof value === 'string' && format !== undefined) return formatOf(format)(value.trim(), now);
  const count = toNumber(value);
  if (count !== undefined) return fromCount(count);
  return typeof value === 'string' ? fromText(value.trim(), now) : undefined;
}

function inRange(time: number | undefined): time is number {
  return time !== undefined && time >= EARLIEST && time < LATEST;
}

/**
 * Milliseconds since 1970, with fractions, or undefined for what is no time. It reads a time, ISO 8601, a count of
 * seconds, milliseconds, microseconds or nanoseconds since 1970, or text by a `strptime` format, for which `now` supplies
 * a missing year or date. Throws for a wrong format, and for a date such as `09.05.24` without one.
 */
export function readTime(value: Value | undefined, format?: string, now?: number): number | undefined {
  const time = value == null ? undefined : read(value, format, now);
  return inRange(time) ? time : undefined;
}

/** Milliseconds since 1970 as a value in the time zone of the process. Undefined outside the years 1000 to 9999. */
export function timeValue(time: number | undefined): DateTime | undefined {
  return inRange(time) ? DateTime.fromMilliseconds(time) : undefined;
}
