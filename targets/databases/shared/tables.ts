// What PostgreSQL, MySQL and SQLite have in common: tables that get a row for each message.
import {
  type BatchFailures,
  type Connection,
  convertJobs,
  type Format,
  fill,
  type Job,
  Rejected,
  Unavailable,
  type Value,
  type Writer,
  writeBatch,
} from '../../../src/service/index.js';

export interface Table {
  schema?: string | undefined;
  name: string;
  /** False if the name comes from a message. */
  fixed: boolean;
  /** True if the daemon makes the table and its columns. */
  isManaged?: boolean | undefined;
}

export interface Column {
  name: string;
  /** An `instant` is stored as a moment, and a `time` as it is written. A `decimal` keeps every digit. */
  kind:
    | 'text'
    | 'boolean'
    | 'integer'
    | 'number'
    | 'decimal'
    | 'time'
    | 'instant'
    | 'json'
    | 'binary'
    | 'array'
    | 'other';
  /** True if its default is computed, as a row's number or the current time is. */
  isAutomatic?: boolean | undefined;
  /** The values that an enumeration allows. */
  labels?: string[] | undefined;
}

export interface TableShape {
  /** The columns that can be written. */
  columns: Column[];
  /** The names of those that cannot. */
  generated?: string[];
  /** The most rows that `insert` can take at once. */
  limit?: number;
}

/** The kinds of column that `create` makes. */
export type MadeKind = 'text' | 'boolean' | 'number' | 'instant' | 'json' | 'binary';

export interface NewColumn extends Column {
  kind: MadeKind;
}

/** One value for each column. Undefined leaves the column's default. */
export type Row = (Value | undefined)[];

export interface Insertion {
  columns: Column[];
  rows: Row[];
  /** The columns that identify a row to update. */
  keys?: readonly Column[] | undefined;
}

export interface SqlDatabase {
  /** The most columns of text, JSON and bytes that a row has room for. */
  readonly maxLongColumns?: number;
  /** Undefined if there is no such table. */
  describe(table: Table, signal: AbortSignal): Promise<TableShape | undefined>;
  /** Commits all of the rows, or none. */
  insert(table: Table, insertion: Insertion, signal: AbortSignal): Promise<unknown>;
  /** Makes a table with an index on `time`, and a unique one on `keys`. Another instance may have been first. */
  create(table: Table, columns: NewColumn[], keys: readonly string[], signal: AbortSignal): Promise<unknown>;
  /** Another instance may have been first with some of the columns, and the others may then be left out too. */
  addColumns(table: Table, columns: NewColumn[], signal: AbortSignal): Promise<unknown>;
  /** Throws unless the server takes writes, and the user may insert into this table or, without a shape, make it. */
  checkAccess(table: Table | undefined, shape: TableShape | undefined, signal: AbortSignal): Promise<unknown>;
  close(): unknown;
}

/** Enough that a locked table does not hold up the section's other targets. */
export const MAX_CONNECTIONS = 8;
/** Ends the wait for a lock on the server too, where it would outlive a send that has timed out. */
export const LOCK_WAIT_SECONDS = 5;
/** The column that `create` makes for the time of a reading. */
export const TIME_COLUMN = 'time';

/**
 * A table of fixed name may yet be made or granted, and so may the right to manage tables. Otherwise a table that a
 * message names must not block those behind it.
 */
export function tableError({ name, fixed, isManaged }: Table, cause: unknown, isDenied = false): Error {
  const Outcome = fixed || (isManaged && isDenied) ? Unavailable : Rejected;
  return new Outcome(`cannot write to the table ${JSON.stringify(name)}`, { cause });
}

export function missingTable(table: Table): Error {
  return tableError(table, 'it does not exist');
}

/**
 * Commits the transaction that `work` begins. A statement on its own would still commit after its send was given up, and
 * the retry would then repeat it.
 */
export async function commitAfter(run: (sql: string) => Promise<unknown>, work: () => Promise<unknown>): Promise<void> {
  await work().catch(async (error: unknown) => {
    // After any other error, the connection is dropped.
    if (error instanceof Rejected) await run('ROLLBACK');
    throw error;
  });
  await run('COMMIT');
}

export interface TableAddress {
  fallback_column?: Format | undefined;
  upsert?: string[] | undefined;
}

/** Gives the table of an address. `name` fills a templated part of it. */
export type TableOf<Address> = (address: Address, name: (written: Format) => string) => Table;

export type TableWriter<Address> = (
  database: SqlDatabase,
  table: Table,
  address: Address,
  signal: AbortSignal,
) => Promise<Writer<Address>>;

/** Writes to a table that the user has made. Its columns are read once for a batch, so that no value misses a new one. */
export function existingTable<Address>(
  rowsFor: (columns: Column[], address: Address) => { rowOf(job: Job<Address>): Row; keys?: Column[] | undefined },
): TableWriter<Address> {
  return async (database, table, address, signal) => {
    const shape = await database.describe(table, signal);
    if (!shape) throw missingTable(table);
    const { columns, limit } = shape;
    const { rowOf, keys } = rowsFor(columns, address);
    async function write(jobs: Job<Address>[], failures: BatchFailures<Address>): Promise<void> {
      const rows = convertJobs(jobs, failures, rowOf);
      if (rows.length > 0) await database.insert(table, { columns, rows, keys }, signal);
    }
    return { limit, write };
  };
}

/** A connection that writes each job to the table that its address names. */
export function tableConnection<Address>(
  database: SqlDatabase,
  tableOf: TableOf<Address>,
  writerOf: TableWriter<Address>,
): Extract<Connection<Address>, { sendBatch: unknown }> {
  const tableFor = ({ address, data }: Job<Address>): Table =>
    tableOf(address, (written) => (written.isConstant ? written.prefix : fill(written, data)));
  return {
    sendBatch: (jobs, signal) =>
      writeBatch(jobs, signal, {
        placeOf(job) {
          const { schema, name, fixed } = tableFor(job);
          return fixed ? name : JSON.stringify([schema, name]);
        },
        open: (_, first) => writerOf(database, tableFor(first), first.address, signal),
      }),
    async probe(address, signal) {
      const table = tableOf(address, (written) => written.prefix);
      if (!table.fixed) return database.checkAccess(undefined, undefined, signal);
      const shape = await database.describe(table, signal);
      // Opening a writer changes nothing, and finds a table or a column of `upsert` that is missing.
      if (!table.isManaged) await writerOf(database, table, address, signal);
      return database.checkAccess(table, shape, signal);
    },
    close: () => database.close(),
  };
}
