// Decides which column each field of a reading goes to in a table that the daemon manages, and which columns it lacks.
import { DateTime, type Dict, isDict, type Job, Rejected, type Value } from '../../../src/service/index.js';
import {
  addedFields,
  documentOf,
  type Field,
  fieldsOf,
  flatten,
  labelsOf,
  NOTHING_TO_STORE,
  timedData,
  timeOf,
} from '../../shared/reading.js';
import { isMissing, isMissingWord, numberOf, textOf } from '../../shared/values.js';
import { columnName } from './column-names.js';
import { MAX_COLUMNS } from './growth.js';
import { BUILT_IN, exactValue, fallbackName, wholeMessage } from './rows-by-name.js';
import {
  type Column,
  type MadeKind,
  type NewColumn,
  type Row,
  type TableAddress,
  type TableShape,
  TIME_COLUMN,
} from './tables.js';
import { isoTime, microsecondsOf } from './times.js';

/** A JSON object with the fields that found no column. */
const OVERFLOW_COLUMN = '_extra';
/** A nested object with more values is one JSON column, so that a device's description does not use up the table. */
export const MAX_FLATTENED = 100;
/** How many names a field tries, such as `t`, `t_text` and `t_text_`. */
const MAX_NAMES = 4;

const LONG_KINDS: ReadonlySet<Column['kind']> = new Set(['text', 'json', 'binary']);
const ACCEPTED_BY: Record<MadeKind, readonly Column['kind'][]> = {
  number: ['number', 'integer', 'decimal', 'other'],
  text: ['text', 'other'],
  boolean: ['boolean', 'other'],
  instant: ['instant', 'time', 'text'],
  json: ['json', 'array'],
  binary: ['binary'],
};

function kindOf(value: Value): MadeKind {
  if (typeof value === 'string') return 'text';
  if (typeof value === 'boolean') return 'boolean';
  if (numberOf(value) !== undefined || (typeof value === 'bigint' && Number.isFinite(Number(value)))) return 'number';
  if (Array.isArray(value) || isDict(value)) return 'json';
  if (value instanceof Uint8Array) return 'binary';
  return value instanceof DateTime && value.attribute('year') !== undefined ? 'instant' : 'text';
}

function isTime(value: Value): boolean {
  try {
    return microsecondsOf(value, '') !== undefined;
  } catch {
    return false;
  }
}

function fits(value: Value, kind: MadeKind, column: Column): boolean {
  if (column.kind === kind || ACCEPTED_BY[kind].includes(column.kind)) return true;
  return (column.kind === 'instant' || column.kind === 'time') && isTime(value);
}

/** The text for a column of text, from a value of another kind. */
function asText(value: Value): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  return typeof value === 'boolean' ? String(value) : textOf(value);
}

function countValues(dict: Dict): number {
  return Object.values(dict).reduce<number>((sum, value) => sum + (isDict(value) ? countValues(value) : 1), 0);
}

/** The columns of one table while a batch is laid out. Rows are valid only once the table has all `additions`. */
export class TableLayout {
  /** Those of the table, and then the additions. */
  readonly columns: Column[];
  readonly additions: NewColumn[] = [];
  readonly #places = new Map<string, number>();
  readonly #generated: ReadonlySet<string>;
  /** Columns such as `_dtiso` and `payload`, which the user has added. */
  readonly #builtIn: [place: number, column: Column][];
  readonly #keys: readonly string[];
  #longRoom: number;

  constructor(shape: TableShape | undefined, upsert: readonly string[], maxLongColumns = MAX_COLUMNS) {
    this.columns = [...(shape?.columns ?? [])];
    for (const [place, { name }] of this.columns.entries()) {
      if (name === columnName(name) || !this.#places.has(columnName(name))) this.#places.set(columnName(name), place);
    }
    this.#generated = new Set(shape?.generated?.map(columnName));
    this.#builtIn = [...this.columns.entries()].filter(([, { name }]) => BUILT_IN.test(name) || name === 'payload');
    this.#keys = upsert.map(columnName);
    this.#longRoom = maxLongColumns - this.columns.filter(({ kind }) => LONG_KINDS.has(kind)).length;
  }

  /** The columns of `upsert`, once a row has been laid out. */
  get keys(): Column[] {
    return this.#keys.flatMap((name) => this.#column(name) ?? []);
  }

  rowOf(job: Job<TableAddress>): Row {
    const { data } = job;
    const fields = flatten(fieldsOf(data, documentOf(data), addedFields(data)), this.#flattening).filter(
      this.#isStored,
    );
    if (fields.length === 0) throw NOTHING_TO_STORE;
    const row: Row = [];
    const overflow: Field[] = [];
    const put = (name: string, value: Value, kind?: MadeKind): void => {
      if (!this.#put(row, name, value, kind)) overflow.push([name, value]);
    };
    put(TIME_COLUMN, isoTime(Math.round(timeOf(job) * 1000)), 'instant');
    put('topic', job.topic);
    for (const [name, text] of labelsOf(data)) put(name, text);
    for (const [name, value] of fields) put(name, value);
    this.#fillByName(row, job);
    if (overflow.length > 0) {
      row[this.#places.get(OVERFLOW_COLUMN) ?? this.#add(OVERFLOW_COLUMN, 'json')] = Object.fromEntries(overflow);
    }
    const absent = this.#keys.find((name) => row[this.#places.get(name) ?? -1] === undefined);
    if (absent) throw new Rejected(`the message has no ${absent}, by which upsert finds its row`);
    return row;
  }

  readonly #flattening = {
    keepsWhole: (name: string, value: Dict | Value[]): boolean =>
      Array.isArray(value) || this.#column(columnName(name))?.kind === 'json' || countValues(value) > MAX_FLATTENED,
  };

  readonly #isStored = ([field, value]: Field): boolean => {
    if (!isMissingWord(value)) return !isMissing(value);
    const name = columnName(field);
    return this.#column(name)?.kind === 'text' || this.#keys.includes(name);
  };

  #column(name: string): Column | undefined {
    return this.columns[this.#places.get(name) ?? -1];
  }

  #fillByName(row: Row, job: Job<TableAddress>): void {
    const fallback = job.unfilled ? undefined : fallbackName(job);
    if (fallback !== undefined) {
      const name = columnName(fallback);
      const place = this.#places.get(name) ?? (this.#hasRoom('text') ? this.#add(name, 'text') : -1);
      const column = this.columns[place];
      if (column && LONG_KINDS.has(column.kind)) row[place] ??= wholeMessage(column, job.body, job.message);
    }
    for (const [place, column] of this.#builtIn) {
      if (column.name !== 'payload' || LONG_KINDS.has(column.kind)) row[place] ??= exactValue(timedData(job), column);
    }
  }

  /** Returns false if the table has no room for the field. */
  #put(row: Row, field: string, given: Value, givenKind = kindOf(given)): boolean {
    let [name, value, kind] = [columnName(field), given, givenKind];
    for (let tried = 0; tried < MAX_NAMES; tried++) {
      let place = this.#places.get(name);
      const isKey = this.#keys.length > 0 && this.#keys.includes(name);
      if (name === OVERFLOW_COLUMN || this.#generated.has(name) || (place !== undefined && row[place] !== undefined)) {
        name = columnName(`${name}_`);
        continue;
      }
      if (place === undefined) {
        if (!isKey && !this.#hasRoom(kind)) return false;
        // A key is text, since a device may be `7` and the next one `porch`.
        place = this.#add(name, isKey && kind !== 'instant' ? 'text' : kind);
      }
      const column = this.columns[place] as Column;
      if (isKey || fits(value, kind, column)) {
        row[place] = column.kind === 'text' && typeof value !== 'string' ? asText(value) : value;
        return true;
      }
      if (kind !== 'number') [value, kind] = [asText(value), 'text'];
      name = columnName(`${name}_${kind}`);
    }
    return false;
  }

  /** The last column is kept for the overflow. */
  #hasRoom(kind: MadeKind): boolean {
    const taken = this.columns.length + this.#generated.size + Number(!this.#places.has(OVERFLOW_COLUMN));
    return taken < MAX_COLUMNS && (this.#longRoom > 0 || !LONG_KINDS.has(kind));
  }

  #add(name: string, kind: MadeKind): number {
    const column = { name, kind };
    if (LONG_KINDS.has(kind)) this.#longRoom--;
    this.additions.push(column);
    this.#places.set(name, this.columns.length);
    return this.columns.push(column) - 1;
  }
}
