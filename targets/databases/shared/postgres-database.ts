import pg from 'pg';
import { ConnectionPool, Failed, Rejected, type TlsOptions, Unavailable } from '../../../src/service/index.js';
import { type PostgresSession, postgresConnector } from './postgres-connection.js';
import { literal } from './postgres-values.js';
import type { Server } from './server.js';
import { insertClauses, missingUniqueIndex, onConflict, type SqlDialect } from './statements.js';
import {
  commitAfter,
  type Insertion,
  LOCK_WAIT_SECONDS,
  MAX_CONNECTIONS,
  type MadeKind,
  type NewColumn,
  type SqlDatabase,
  type Table,
  type TableShape,
  TIME_COLUMN,
  tableError,
} from './tables.js';

const BEGIN = `BEGIN; SET LOCAL lock_timeout = '${LOCK_WAIT_SECONDS}s'`;
const quote = pg.escapeIdentifier;
const DIALECT: SqlDialect = { quote, literal, onConflict };
/** With `create`, no field costs the rest of its reading, and devices do pad their names with NULs. */
const MANAGED_DIALECT: SqlDialect = { ...DIALECT, literal: (value, column) => literal(value, column, true) };

/** A domain counts as the type that it is based on. */
const COLUMNS = `
  SELECT attname AS name, CASE
      WHEN typcategory = 'A' THEN 'array'
      WHEN typoutput IN ('json_out'::regproc, 'jsonb_out'::regproc) THEN 'json'
      WHEN typoutput IN ('int2out'::regproc, 'int4out'::regproc, 'int8out'::regproc) THEN 'integer'
      WHEN typoutput = 'numeric_out'::regproc THEN 'decimal'
      WHEN typoutput = 'byteaout'::regproc THEN 'binary'
      WHEN typoutput = 'timestamptz_out'::regproc THEN 'instant'
      WHEN typcategory = 'D' THEN 'time'
      WHEN typcategory = 'N' THEN 'number'
      WHEN typcategory = 'B' THEN 'boolean'
      WHEN typcategory = 'S' THEN 'text'
      ELSE 'other' END AS kind,
    attgenerated <> '' OR attidentity = 'a' AS "isGenerated",
    attidentity <> '' OR (atthasdef AND EXISTS (
      SELECT FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum
        AND pg_get_expr(adbin, adrelid) ~ '[(][)]|nextval|CURRENT_|LOCALTIME')) AS "isAutomatic"
  FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
  WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
  ORDER BY attnum`;

const TYPES: Record<MadeKind, string> = {
  text: 'text',
  boolean: 'boolean',
  number: 'double precision',
  instant: 'timestamptz',
  json: 'jsonb',
  binary: 'bytea',
};

// The beginnings of SQLSTATE codes.
const DENIED = '42501';
const NO_UNIQUE_INDEX = '42P10';
/** No such table or schema, no valid name, not a table, a type of that name, or no privilege. */
const BAD_TABLE = /^(42P01|3F000|42602|42809|42710|42501)/;
/** Wrong data, a broken constraint or view check, a value too large or for a generated column, a trigger's exception. */
const BAD_ROW = /^(21|22|23|27|44|54|P0|42804|428C9)/;
/** Connections, read-only standbys, logins, deadlocks, resources, locks, shutdowns, disks, a column just dropped. */
const NOT_NOW = /^(08|25|28|3D|40|53|55|57|58|42703)/;

function outcomeOf(cause: unknown, table: Table): unknown {
  if (!(cause instanceof pg.DatabaseError)) return new Unavailable('lost the connection to PostgreSQL', { cause });
  const code = cause.code ?? '';
  // Row-level security has the code of a missing privilege. Its policy may forbid this row, or every row.
  if (code === DENIED && cause.routine === 'ExecWithCheckOptions') return new Failed(cause.message);
  if (BAD_TABLE.test(code)) return tableError(table, cause, code === DENIED);
  if (BAD_ROW.test(code)) return new Rejected(cause.message);
  return NOT_NOW.test(code) ? new Unavailable(cause.message) : cause;
}

function quoted({ schema, name }: Table): string {
  return [schema, name].flatMap((part) => (part === undefined ? [] : [quote(part)])).join('.');
}

function definition({ name, kind }: NewColumn): string {
  return `${quote(name)} ${TYPES[kind]}`;
}

type Run = (sql: string, parameters?: string[]) => Promise<pg.QueryResult>;

export class PostgresDatabase implements SqlDatabase {
  readonly #sessions: ConnectionPool<PostgresSession>;

  constructor(server: Server, tls: TlsOptions) {
    this.#sessions = new ConnectionPool(postgresConnector(server, tls), MAX_CONNECTIONS);
  }

  async describe(table: Table, signal: AbortSignal): Promise<TableShape | undefined> {
    if (table.name === '' || table.schema === '') throw tableError(table, 'its name is empty');
    const { rows } = await this.#use(table, signal, (run) => run(COLUMNS, [quoted(table)]));
    if (rows.length === 0) return undefined;
    const columns = rows.filter(({ isGenerated }) => !isGenerated);
    if (columns.length === 0 && !table.isManaged) throw tableError(table, 'it has no column that can be written');
    return { columns, generated: rows.filter(({ isGenerated }) => isGenerated).map(({ name }) => name) };
  }

  async insert(table: Table, insertion: Insertion, signal: AbortSignal): Promise<void> {
    const statements = insertClauses(insertion, table.isManaged ? MANAGED_DIALECT : DIALECT).map(
      (clause) => `INSERT INTO ${quoted(table)} ${clause}`,
    );
    await this.#transaction(table, signal, (run) => run([BEGIN, ...statements].join(';'))).catch((error: unknown) => {
      const lacksIndex = error instanceof pg.DatabaseError && error.code === NO_UNIQUE_INDEX;
      throw lacksIndex && insertion.keys ? missingUniqueIndex(table, insertion.keys) : error;
    });
  }

  create(table: Table, columns: NewColumn[], keys: readonly string[], signal: AbortSignal): Promise<void> {
    const name = quoted(table);
    const parts = [...columns.map(definition), ...(keys.length > 0 ? [`PRIMARY KEY (${keys.map(quote).join()})`] : [])];
    return this.#transaction(table, signal, async (run) => {
      await run(BEGIN);
      // Two `CREATE TABLE IF NOT EXISTS` at once can both go ahead, and the second then fails.
      await run('SELECT pg_advisory_xact_lock(hashtext($1))', [name]);
      const listed =
        'SELECT FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = $1 AND relname = $2';
      if ((await run(listed, [table.schema ?? '', table.name])).rowCount) return;
      await run(`CREATE TABLE ${name} (${parts.join()}); CREATE INDEX ON ${name} (${quote(TIME_COLUMN)})`);
    });
  }

  addColumns(table: Table, columns: NewColumn[], signal: AbortSignal): Promise<void> {
    const additions = columns.map((column) => `ADD IF NOT EXISTS ${definition(column)}`);
    return this.#transaction(table, signal, (run) => run(`${BEGIN}; ALTER TABLE ${quoted(table)} ${additions.join()}`));
  }

  checkAccess(table: Table | undefined, shape: TableShape | undefined, signal: AbortSignal): Promise<void> {
    return this.#use(table ?? { name: '', fixed: true }, signal, async (run) => {
      const holds = async (test: string, ...parameters: string[]): Promise<boolean> =>
        (await run(`SELECT ${test} AS holds`, parameters)).rows[0].holds;
      if (await holds('pg_is_in_recovery()')) throw new Unavailable('the server is a standby, and so read-only');
      if (await holds("current_setting('transaction_read_only')::boolean")) {
        throw new Unavailable('the server is read-only');
      }
      if (!table) return;
      if (shape && !(await holds("has_any_column_privilege($1, 'INSERT')", quoted(table)))) {
        throw tableError(table, 'the user lacks the privilege INSERT');
      }
      if (!shape && !(await holds("has_schema_privilege($1, 'CREATE')", table.schema ?? ''))) {
        throw tableError(table, `the user lacks the privilege CREATE in the schema ${table.schema}`);
      }
    });
  }

  close(): Promise<void> {
    return this.#sessions.close();
  }

  /** `work` sends `BEGIN` itself, so that it can share a round trip with the first statement. */
  #transaction(table: Table, signal: AbortSignal, work: (run: Run) => Promise<unknown>): Promise<void> {
    return this.#use(table, signal, (run) => commitAfter(run, () => work(run)));
  }

  #use<Result>(table: Table, signal: AbortSignal, work: (run: Run) => Promise<Result>): Promise<Result> {
    return this.#sessions.use(undefined, signal, ({ client }) =>
      work((sql, parameters) =>
        client.query(sql, parameters).catch((error) => Promise.reject(outcomeOf(error, table))),
      ),
    );
  }
}
