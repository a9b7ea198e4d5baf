// What PostgreSQL and MySQL have in common: tables whose columns are filled from a message's data.
import {
  type Connection,
  type Format,
  fill,
  type Job,
  parseJson,
  RESERVED_NAMES,
  Rejected,
  templated,
  Unavailable,
  type Value,
  writeBatch,
  type z,
} from '../../../src/service/index.js';

export interface Table {
  schema?: string | undefined;
  name: string;
  /** False if the name comes from a message. */
  fixed: boolean;
}

export interface Column {
  name: string;
  /** An `instant` is stored as a moment, and a `time` as it is written. */
  kind: 'json' | 'binary' | 'integer' | 'number' | 'time' | 'instant' | 'array' | 'other';
}

/** One value for each column. Undefined leaves the column's default. */
export type Row = (Value | undefined)[];

export interface SqlDatabase {
  /** The columns that can be written, and the most rows that `insert` can take at once. */
  describe(table: Table, signal: AbortSignal): Promise<{ columns: Column[]; limit?: number }>;
  /** Commits all of the rows, or none. */
  insert(table: Table, columns: Column[], rows: Row[], signal: AbortSignal): Promise<unknown>;
  probe(signal: AbortSignal): Promise<unknown>;
  close(): Promise<unknown>;
}

/** Enough that a locked table does not hold up the section's other targets. */
export const MAX_CONNECTIONS = 8;
/** Ends the wait for a lock on the server too, where it would outlive a send that has timed out. */
export const LOCK_WAIT_SECONDS = 5;

/** A table of fixed name may yet be made or granted. One that a message names must not block those behind it. */
export function tableError({ name, fixed }: Table, cause: unknown): Error {
  return new (fixed ? Unavailable : Rejected)(`cannot write to the table ${JSON.stringify(name)}`, { cause });
}

/** A statement on its own would still commit after its send was given up, and the retry would then repeat it. */
export async function inTransaction(
  run: (sql: string) => Promise<unknown>,
  begin: string,
  work: () => Promise<unknown>,
): Promise<void> {
  await run(begin);
  await work().catch(async (error: unknown) => {
    // After any other error, the connection is dropped.
    if (error instanceof Rejected) await run('ROLLBACK');
    throw error;
  });
  await run('COMMIT');
}

export const fallbackColumn: z.ZodType<Format | undefined> = templated
  .optional()
  .describe('Column for the whole message, if the table has it. `NOP` means none.');

export const COLUMN_NOTES =
  'The table must exist. Each column is filled from the data key of the same name, built-in ones such as `topic` and ' +
  '`_dtiso` included, and keeps its default where there is none. Objects and lists are stored as JSON. Time columns ' +
  'take ISO 8601, or seconds or milliseconds since 1970. Columns may be added and dropped while the daemon runs.';

/** The payload or the message, in the form that suits a column. */
function wholeMessage({ kind }: Column, raw: string | Buffer, asText: string): Value {
  if (kind === 'binary') return raw;
  return kind === 'json' ? (parseJson(asText) ?? asText) : asText;
}

/** The value of a data key for a column. */
function cellOf({ data }: Job<unknown>, key: string, column: Column): Value | undefined {
  const value = data.get(key);
  const { message } = data;
  return key === 'payload' && value === message.payload ? wholeMessage(column, message.payload, message.text) : value;
}

/** Fills each column from the data key of its name, or else the fallback column with the message. */
export function rowByName(job: Job<{ fallback_column?: Format | undefined }>, columns: Column[]): Row {
  const written = job.address.fallback_column;
  const fallback = written && written.source !== 'NOP' ? fill(written, job.data) : undefined;
  return columns.map((column) => {
    const value = RESERVED_NAMES.includes(column.name) ? undefined : cellOf(job, column.name, column);
    return value === undefined && column.name === fallback ? wholeMessage(column, job.body, job.message) : value;
  });
}

interface Mapping<Address> {
  /** `name` fills a templated part of the address. */
  tableOf(address: Address, name: (written: Format) => string): Table;
  rowOf(job: Job<Address>, columns: Column[]): Row;
}

/** Inserts one row for each job. Columns are read once for a batch, so that no value misses a new one. */
export function insertRows<Address>(database: SqlDatabase, { tableOf, rowOf }: Mapping<Address>): Connection<Address> {
  const tableFor = ({ address, data }: Job<Address>): Table =>
    tableOf(address, (written) => (written.isConstant ? written.prefix : fill(written, data)));
  return {
    sendBatch: (jobs, signal) =>
      writeBatch(jobs, signal, {
        placeOf(job) {
          const { schema, name, fixed } = tableFor(job);
          return fixed ? name : JSON.stringify([schema, name]);
        },
        async open(_, first) {
          const table = tableFor(first);
          const { columns, limit } = await database.describe(table, signal);
          const rowsOf = (some: Job<Address>[]): Row[] => some.map((job) => rowOf(job, columns));
          return { limit, write: (some) => database.insert(table, columns, rowsOf(some), signal) };
        },
      }),
    probe(address, signal) {
      const table = tableOf(address, (written) => written.prefix);
      return table.fixed ? database.describe(table, signal) : database.probe(signal);
    },
    close: () => database.close(),
  };
}

/** The `(columns) VALUES (row), …` of an insert. Columns that no row fills are left out, as far as SQL allows. */
export function valuesClause(
  columns: Column[],
  rows: Row[],
  quote: (name: string) => string,
  expression: (value: Value, column: Column) => string,
): string {
  const all = [...columns.entries()];
  const filled = all.filter(([index]) => rows.some((row) => row[index] !== undefined));
  const used = filled.length > 0 ? filled : all.slice(0, 1);
  const tuples = rows.map((row) =>
    used.map(([index, column]) => (row[index] === undefined ? 'DEFAULT' : expression(row[index], column))).join(),
  );
  return `(${used.map(([, { name }]) => quote(name)).join()}) VALUES (${tuples.join('),(')})`;
}
