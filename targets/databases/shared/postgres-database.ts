import pg from 'pg';
import {
  ConnectionPool,
  Failed,
  type PooledConnection,
  Rejected,
  Unavailable,
  type Value,
} from '../../../src/service/index.js';
import {
  type Column,
  inTransaction,
  LOCK_WAIT_SECONDS,
  MAX_CONNECTIONS,
  type Row,
  type SqlDatabase,
  type Table,
  tableError,
  valuesClause,
} from './tables.js';
import { bytesOf, isoTime, jsonOf, microsecondsOf, numberOf, textOf } from './values.js';

const BEGIN = `BEGIN; SET LOCAL lock_timeout = '${LOCK_WAIT_SECONDS}s'`;

/** A domain counts as the type that it is based on. Columns that the server always generates are left out. */
const COLUMNS = `
  SELECT attname AS name, CASE
      WHEN typcategory = 'A' THEN 'array'
      WHEN typoutput IN ('json_out'::regproc, 'jsonb_out'::regproc) THEN 'json'
      WHEN typoutput IN ('int2out'::regproc, 'int4out'::regproc, 'int8out'::regproc) THEN 'integer'
      WHEN typoutput = 'byteaout'::regproc THEN 'binary'
      WHEN typcategory = 'D' THEN 'time'
      WHEN typcategory = 'N' THEN 'number'
      ELSE 'other' END AS kind
  FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
  WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = '' AND attidentity <> 'a'
  ORDER BY attnum`;

// The beginnings of SQLSTATE codes.
/** No such table or schema, no valid name, not a table, or no privilege. */
const BAD_TABLE = /^(42P01|3F000|42602|42809|42501)/;
/** Wrong data, a broken constraint or view check, a value too large, or an exception from a trigger. */
const BAD_ROW = /^(21|22|23|27|44|54|P0|42804)/;
/** Connections, read-only standbys, logins, deadlocks, resources, locks, shutdowns, disks, a column just dropped. */
const NOT_NOW = /^(08|25|28|3D|40|53|55|57|58|42703)/;

function outcomeOf(cause: unknown, table: Table): unknown {
  if (!(cause instanceof pg.DatabaseError)) return new Unavailable('lost the connection to PostgreSQL', { cause });
  const code = cause.code ?? '';
  // Row-level security has the code of a missing privilege. Its policy may forbid this row, or every row.
  if (code === '42501' && cause.routine === 'ExecWithCheckOptions') return new Failed(cause.message);
  if (BAD_TABLE.test(code)) return tableError(table, cause);
  if (BAD_ROW.test(code)) return new Rejected(cause.message);
  return NOT_NOW.test(code) ? new Unavailable(cause.message) : cause;
}

function arrayOf(items: Value[]): string {
  const written = items.map((item) => {
    if (Array.isArray(item)) return arrayOf(item);
    return item === null ? 'NULL' : `"${inputOf(item, 'array').replace(/["\\]/g, '\\$&')}"`;
  });
  return `{${written.join()}}`;
}

/** The text from which the server reads a value as the type of its column. */
function inputOf(value: Value, kind: Column['kind']): string {
  if (kind === 'json') return jsonOf(value);
  if (kind === 'binary') return `\\x${bytesOf(value).toString('hex')}`;
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean') return String(kind === 'integer' || kind === 'number' ? Number(value) : value);
  if (kind === 'array' && Array.isArray(value)) return arrayOf(value);
  const number = numberOf(value);
  if (number === undefined || kind === 'other') return textOf(value);
  // As SQL rounds a number that is assigned to an integer column.
  if (kind === 'integer') return String(Math.sign(number) * Math.round(Math.abs(number)));
  const microseconds = kind === 'time' ? microsecondsOf(number) : undefined;
  return microseconds === undefined ? String(number) : isoTime(microseconds);
}

/** A batch of literals costs the server a quarter of the time that as many parameters do. */
function literal(value: Value, { kind }: Column): string {
  if (value === null) return 'NULL';
  const input = inputOf(value, kind);
  if (input.includes('\0')) throw new Rejected('PostgreSQL cannot store a NUL character in text');
  // The E form means the same whatever `standard_conforming_strings` says.
  return /['\\]/.test(input) ? `E'${input.replace(/['\\]/g, '$&$&')}'` : `'${input}'`;
}

function quoted({ schema, name }: Table): string {
  return [schema, name].flatMap((part) => (part === undefined ? [] : [pg.escapeIdentifier(part)])).join('.');
}

type Run = (sql: string, parameters?: string[]) => Promise<pg.QueryResult>;

interface Session extends PooledConnection {
  client: pg.Client;
}

async function connect(config: pg.ClientConfig, lifetime: AbortSignal): Promise<Session> {
  const client = new pg.Client({ application_name: 'mqttwarn', ...config });
  const session = { client, isOpen: true, goodbye: () => client.end() };
  client.on('error', () => {
    session.isOpen = false;
  });
  lifetime.addEventListener('abort', () => client.connection.stream.destroy());
  await client.connect().catch((cause: unknown) => {
    throw new Unavailable('cannot connect to PostgreSQL', { cause });
  });
  return session;
}

export class PostgresDatabase implements SqlDatabase {
  readonly #sessions: ConnectionPool<Session>;

  constructor(config: pg.ClientConfig) {
    this.#sessions = new ConnectionPool((lifetime) => connect(config, lifetime), MAX_CONNECTIONS);
  }

  async describe(table: Table, signal: AbortSignal): Promise<{ columns: Column[] }> {
    const { rows: columns } = await this.#use(table, signal, (run) => run(COLUMNS, [quoted(table)]));
    if (columns.length === 0) throw tableError(table, 'it has no column that can be written');
    return { columns };
  }

  insert(table: Table, columns: Column[], rows: Row[], signal: AbortSignal): Promise<void> {
    const sql = `INSERT INTO ${quoted(table)} ${valuesClause(columns, rows, pg.escapeIdentifier, literal)}`;
    return this.#use(table, signal, (run) => inTransaction(run, BEGIN, () => run(sql)));
  }

  probe(signal: AbortSignal): Promise<void> {
    return this.#sessions.probe(undefined, signal);
  }

  close(): Promise<void> {
    return this.#sessions.close();
  }

  #use<Result>(table: Table, signal: AbortSignal, work: (run: Run) => Promise<Result>): Promise<Result> {
    return this.#sessions.use(undefined, signal, ({ client }) =>
      work((sql, parameters) =>
        client.query(sql, parameters).catch((error) => Promise.reject(outcomeOf(error, table))),
      ),
    );
  }
}
