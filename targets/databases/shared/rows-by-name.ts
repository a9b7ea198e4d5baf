// Fills the columns of a table that the user has made, each from the field of its name.
import {
  type Data,
  fill,
  isDict,
  type Job,
  parseJson,
  RESERVED_NAMES,
  Unavailable,
  type Value,
} from '../../../src/service/index.js';
import { cached } from '../../shared/cache.js';
import {
  addedFields,
  type Field,
  flatten,
  labelsOf,
  lookUp,
  NOTHING_TO_STORE,
  timedData,
  UNFILLED,
} from '../../shared/reading.js';
import { isMissingWord, numberOf } from '../../shared/values.js';
import { columnName } from './column-names.js';
import { expectKeys } from './statements.js';
import { type Column, type Row, type TableAddress, TIME_COLUMN } from './tables.js';
import { isoTime } from './times.js';

/** The fields that every message has, and that say nothing of what was measured. */
export const BUILT_IN = /^(topic|_time|_dt(epoch|iso|hhmm|hhmmss)|_ltiso)$/;
const TAKES_WORDS: ReadonlySet<Column['kind']> = new Set(['text', 'json', 'binary', 'other']);
/** A JSON number with more digits than a double holds, and the key before it. */
const LONG_NUMBER = /"([^"]{0,200})"\s{0,9}:\s{0,9}(-?[\d.]{17,200}(?:e[+-]?\d{1,4})?)/gi;

/** The payload or the message, in the form that suits a column. */
export function wholeMessage({ kind }: Column, raw: string | Buffer, asText: string): Value {
  if (kind === 'binary') return raw;
  return kind === 'json' ? (parseJson(asText) ?? asText) : asText;
}

export function fallbackName({ address, data }: Job<TableAddress>): string | undefined {
  const written = address.fallback_column;
  if (!written || written.source === 'NOP') return undefined;
  return written.isConstant ? written.prefix : fill(written, data);
}

/** The value of the data key that has exactly the column's name. */
export function exactValue(data: Data, column: Column): Value | undefined {
  const { name, kind } = column;
  const { message, time } = data;
  if (time && (name === '_time' || (name === TIME_COLUMN && (kind === 'time' || kind === 'instant')))) {
    return kind === 'integer' || kind === 'number' ? time.milliseconds / 1000 : isoTime(Number(time.microseconds));
  }
  const value = data.get(name);
  return name === 'payload' && value === message.payload ? wholeMessage(column, message.payload, message.text) : value;
}

/** All fields at any depth by their `columnName`. Undefined marks a name that several have. */
function fieldsByColumnName(data: Data): Map<string, Value | undefined> {
  const document = data.get('_json');
  const named = { ...(isDict(document) && document), ...addedFields(data), ...Object.fromEntries(labelsOf(data)) };
  const fields: Field[] = [];
  const keepsWhole = (name: string, value: Value): boolean => !fields.push([name, value]);
  const leaves = flatten(Object.entries(named), { keepsWhole });
  const byName = new Map<string, Value | undefined>();
  for (const [field, value] of [...fields, ...leaves]) {
    const name = columnName(field);
    byName.set(name, byName.has(name) ? undefined : value);
  }
  return byName;
}

/** The digits of a number as the payload has them, where reading it as a double has lost some. */
function allDigits(value: Value, { name }: Column, { message }: Data): Value {
  const number = numberOf(value);
  if (number === undefined) return value;
  const matches = [...message.text.matchAll(LONG_NUMBER)].filter(([, , digits]) => Number(digits) === number);
  return (matches.find(([, key]) => key === name) ?? matches[0])?.[2] ?? value;
}

/** The value as its column takes it: null for `nan` or `unavailable`, unless the column can hold words. */
export function cellFor(value: Value, column: Column, data: Data): Value {
  if (Number.isNaN(value)) return null;
  if (typeof value === 'string') return !TAKES_WORDS.has(column.kind) && isMissingWord(value.trim()) ? null : value;
  return column.kind === 'decimal' ? allDigits(value, column, data) : value;
}

function keyColumn(columns: Column[], key: string): Column {
  const column =
    columns.find(({ name }) => name === key) ?? columns.find(({ name }) => columnName(name) === columnName(key));
  if (!column) throw new Unavailable(`the table has no column ${key}, which upsert names`);
  return column;
}

/**
 * A column without a key of its exact name takes the field that its name is a path to, or the one field that differs
 * only in case or nesting. The latter never replaces a row's number or the current time.
 */
export function rowsByName(
  columns: Column[],
  { upsert }: TableAddress,
): { rowOf(job: Job<TableAddress>): Row; keys: Column[] | undefined } {
  const keys = upsert?.map((key) => keyColumn(columns, key));
  const alike = new Map<string, Column[]>();
  for (const column of columns) cached(alike, columnName(column.name), () => []).push(column);
  const plans = columns.map((column) => ({
    column,
    isReserved: RESERVED_NAMES.includes(column.name),
    isPath: /[.[]/.test(column.name),
    isReading: !BUILT_IN.test(column.name) && !keys?.includes(column),
    looseName: !column.isAutomatic && alike.get(columnName(column.name))?.length === 1 && columnName(column.name),
  }));

  function rowOf(job: Job<TableAddress>): Row {
    const data = timedData(job);
    const fallback = fallbackName(job);
    let byName: Map<string, Value | undefined> | undefined;
    let [hasValue, lack] = [false, undefined as Error | undefined];
    const row = plans.map(({ column, isReserved, isPath, isReading, looseName }) => {
      const { name } = column;
      let value = isReserved ? undefined : exactValue(data, column);
      if (value === undefined && name === fallback) {
        if (job.unfilled) lack = UNFILLED;
        else value = wholeMessage(column, job.body, job.message);
      } else if (value === undefined && !isReserved) {
        if (isPath) value = lookUp(data, name);
        if (value === undefined && looseName) {
          byName ??= fieldsByColumnName(data);
          value = byName.get(looseName);
        }
      }
      if (value === undefined) return undefined;
      const cell = cellFor(value, column, data);
      if (cell === null) lack ??= NOTHING_TO_STORE;
      else hasValue ||= isReading && !data.levelNames.includes(name) && !(data.time && name === TIME_COLUMN);
      return cell;
    });
    if (lack && !hasValue) throw lack;
    return keys ? expectKeys(row, columns, keys) : row;
  }
  return { rowOf, keys };
}
