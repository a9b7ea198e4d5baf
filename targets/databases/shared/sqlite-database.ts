// A SQLite file as a database with columns for fields, which `create` and `upsert` need.
import { DateTime, type Value } from '../../../src/service/index.js';
import { bytesOf, jsonOf, numberOf, textOf } from '../../shared/values.js';
import type { Parameter, SqliteFile } from './sqlite-file.js';
import { missingUniqueIndex, onConflict } from './statements.js';
import {
  type Column,
  type Insertion,
  type MadeKind,
  type NewColumn,
  type Row,
  type SqlDatabase,
  type Table,
  type TableShape,
  TIME_COLUMN,
} from './tables.js';
import { isoTime, momentFor } from './times.js';

const KINDS: [type: RegExp, kind: Column['kind']][] = [
  [/bool/i, 'boolean'],
  [/json/i, 'json'],
  [/timestamp/i, 'instant'],
  [/date/i, 'time'],
  [/int|real|floa|doub|num|dec/i, 'number'],
  [/char|text|clob/i, 'text'],
  [/blob/i, 'binary'],
];

const TYPES: Record<MadeKind, string> = {
  text: 'TEXT',
  boolean: 'BOOLEAN',
  number: 'REAL',
  instant: 'TIMESTAMP',
  json: 'JSON',
  binary: 'BLOB',
};

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function parameterOf(value: Value): Parameter {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(Number(value));
  if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) return value;
  return value instanceof Uint8Array ? value : (numberOf(value) ?? textOf(value));
}

/** Times are ISO 8601 in UTC, which sorts rightly and which SQLite's functions read. */
function parameterFor(value: Value, column: Column): Parameter {
  const { kind } = column;
  if (value === null) return null;
  if (kind === 'json') return jsonOf(value);
  if (kind === 'binary') return bytesOf(value);
  const isUtc = typeof value === 'string' && value.length === 27 && value.endsWith('Z');
  const microseconds = (kind === 'time' || kind === 'instant') && !isUtc ? momentFor(value, column) : undefined;
  if (microseconds !== undefined) return isoTime(microseconds);
  return value instanceof DateTime ? value.iso : parameterOf(value);
}

function definition({ name, kind }: NewColumn): string {
  return `${quote(name)} ${TYPES[kind]}`;
}

/** SQLite has no `DEFAULT` among values, so each row names the columns that it fills. */
function insertRow(file: SqliteFile, { name }: Table, { columns, keys }: Insertion, row: Row): void {
  const names: string[] = [];
  const parameters: Parameter[] = [];
  for (const [index, column] of columns.entries()) {
    const value = row[index];
    if (value === undefined || (keys && value === null)) continue;
    names.push(quote(column.name));
    parameters.push(parameterFor(value, column));
  }
  const keyNames = keys?.map((key) => quote(key.name));
  const values = names.length > 0 ? `(${names.join()}) VALUES (${names.map(() => '?').join()})` : 'DEFAULT VALUES';
  const updated = keyNames && names.filter((one) => !keyNames.includes(one));
  file.run(
    `INSERT INTO ${quote(name)} ${values}${keyNames && updated ? onConflict(keyNames, updated) : ''}`,
    parameters,
  );
}

export class SqliteDatabase implements SqlDatabase {
  constructor(private readonly file: SqliteFile) {}

  async describe({ name }: Table, signal: AbortSignal): Promise<TableShape | undefined> {
    const described = await this.file.transaction(signal, () => this.file.describe(name));
    if (described.length === 0) return undefined;
    const columns = described
      .filter(({ hidden }) => !hidden)
      .map(({ name, type, dflt_value, pk }) => ({
        name,
        kind: KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other',
        isAutomatic: (pk > 0 && /^integer$/i.test(type)) || /\(|^current_/i.test(dflt_value ?? ''),
      }));
    return { columns, generated: described.filter(({ hidden }) => hidden).map((column) => column.name) };
  }

  async insert(table: Table, insertion: Insertion, signal: AbortSignal): Promise<void> {
    const work = (): void => {
      for (const row of insertion.rows) insertRow(this.file, table, insertion, row);
    };
    await this.file.transaction(signal, work).catch((error: unknown) => {
      const lacksIndex = error instanceof Error && error.message.includes('ON CONFLICT clause does not match');
      throw lacksIndex && insertion.keys ? missingUniqueIndex(table, insertion.keys) : error;
    });
  }

  create({ name }: Table, columns: NewColumn[], keys: readonly string[], signal: AbortSignal): Promise<void> {
    const parts = [...columns.map(definition), ...(keys.length > 0 ? [`PRIMARY KEY (${keys.map(quote).join()})`] : [])];
    return this.file.transaction(signal, () => {
      if (this.file.columnsOf(name).length > 0) return;
      this.file.run(`CREATE TABLE ${quote(name)} (${parts.join(', ')})`);
      // Indexes and tables share their names, and a table that was renamed keeps its index.
      this.file.run(`CREATE INDEX ${quote(`${name} by time ${Date.now()}`)} ON ${quote(name)} (${TIME_COLUMN})`);
    });
  }

  addColumns({ name }: Table, columns: NewColumn[], signal: AbortSignal): Promise<void> {
    return this.file.transaction(signal, () => {
      const existing = this.file.columnsOf(name);
      for (const column of columns) {
        if (!existing.includes(column.name)) this.file.run(`ALTER TABLE ${quote(name)} ADD ${definition(column)}`);
      }
    });
  }

  /** A file has no privileges. Its service checks that it can be written. */
  async checkAccess(): Promise<void> {}

  close(): void {
    this.file.close();
  }
}
