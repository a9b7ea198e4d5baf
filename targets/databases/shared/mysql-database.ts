import type mysql from 'mysql2/promise';
import {
  ConnectionPool,
  describeError,
  Failed,
  Rejected,
  type TlsOptions,
  Unavailable,
} from '../../../src/service/index.js';
import { cached } from '../../shared/cache.js';
import { type MysqlSession, mysqlConnector } from './mysql-connection.js';
import { literal, quote, quoted, textLiteral, USE_FIXED_OFFSET, USE_SERVER_ZONE } from './mysql-values.js';
import type { Server } from './server.js';
import { insertClauses, missingUniqueIndex, type SqlDialect } from './statements.js';
import {
  type Column,
  commitAfter,
  type Insertion,
  MAX_CONNECTIONS,
  type MadeKind,
  type NewColumn,
  type SqlDatabase,
  type Table,
  type TableShape,
  TIME_COLUMN,
  tableError,
} from './tables.js';

// The server's error numbers.
const NO_SUCH_TABLE = 1146;
const DUPLICATE_COLUMN = 1060;
export const ROW_TOO_LARGE = 1118;
const DENIED = 1142;
const DATABASE_DENIED = 1044;
/** Only the rows that fill that column are refused. */
const COLUMN_DENIED = 1143;
/** No such database or table, no valid name, or no privilege. */
const BAD_TABLE = new Set([DATABASE_DENIED, 1049, 1059, 1102, 1103, DENIED, NO_SUCH_TABLE, 1300]);
/** Faults of a row that have no SQLSTATE of their own, a trigger's signal, and columns that cannot be made. */
const BAD_ROW = new Set([1117, ROW_TOO_LARGE, 1166, 1265, 1364, 1366, 1369, 1411, 1526, 1644, 3819]);
/** A full disk, no database chosen, a column or table just changed, locks, a used-up quota, and a stopping server. */
const NOT_NOW = new Set([1021, 1030, 1046, 1054, 1114, 1203, 1205, 1226, 1317, 1412, 1927, 4031]);
/** The server, its transaction or InnoDB is read-only. */
const READ_ONLY = new Set([1005, 1015, 1036, 1290, 1792, 1836, 1874]);

/** Engines in which a statement that fails leaves the rows before the bad one behind. */
const NO_ROLLBACK = /^\) ENGINE=(MyISAM|Aria|MEMORY|ARCHIVE|CSV|MRG_MyISAM)\b/im;
/** An index holds 3072 bytes, and a character takes four. */
const MAX_KEY_CHARACTERS = 760;

const KINDS: [type: RegExp, kind: Column['kind']][] = [
  [/^json/, 'json'],
  [/^\w*(blob|binary)/, 'binary'],
  [/^timestamp/, 'instant'],
  [/^date/, 'time'],
  [/^tinyint\(1\)/, 'boolean'],
  [/^decimal/, 'decimal'],
  [/^(\w*int|float|double|bit|year)\b/, 'number'],
  [/^\w*(char|text)/, 'text'],
];

/** A `DATETIME` holds UTC, and unlike a `TIMESTAMP` does not end in 2038. */
const TYPES: Record<MadeKind, string> = {
  text: 'LONGTEXT',
  boolean: 'BOOLEAN',
  number: 'DOUBLE',
  instant: 'DATETIME(6)',
  json: 'JSON',
  binary: 'LONGBLOB',
};

const DIALECT: SqlDialect = {
  quote,
  literal,
  onConflict: (keys, updated) =>
    ` ON DUPLICATE KEY UPDATE ${(updated.length > 0 ? updated : keys).map((name) => `${name} = VALUES(${name})`).join()}`,
};

interface MysqlShape extends TableShape {
  /** The column in which the server numbers the rows. */
  counter: string | undefined;
}

type Run = (sql: string) => Promise<mysql.RowDataPacket[]>;

function outcomeOf(cause: mysql.QueryError, table: Table): unknown {
  const { errno = 0, sqlState } = cause;
  if (!sqlState || cause.fatal) return new Unavailable('lost the connection to MySQL', { cause });
  if (errno === COLUMN_DENIED) return new Failed(describeError(cause), { cause });
  if (BAD_TABLE.has(errno)) return tableError(table, cause, errno === DENIED || errno === DATABASE_DENIED);
  if (BAD_ROW.has(errno) || /^2[23]/.test(sqlState)) return new Rejected(describeError(cause), { cause });
  const waits = NOT_NOW.has(errno) || READ_ONLY.has(errno) || /^(08|28|40)/.test(sqlState);
  return waits ? new Unavailable(describeError(cause)) : cause;
}

/** The server's number for the error behind an outcome. */
export function errorNumber(outcome: unknown): number | undefined {
  return outcome instanceof Error ? ((outcome.cause ?? outcome) as mysql.QueryError).errno : undefined;
}

/** For `catch`: takes one error of the server for an empty result. */
function ignoring(errno: number): (error: unknown) => mysql.RowDataPacket[] {
  return (error) => {
    if (errorNumber(error) !== errno) throw error;
    return [];
  };
}

/** The condition for a table's rows in `information_schema`. */
function isAbout({ schema, name }: Table): string {
  return `TABLE_SCHEMA = ${schema === undefined ? 'DATABASE()' : textLiteral(schema)} AND TABLE_NAME = ${textLiteral(name)}`;
}

function columnOf({ Field: name, Type: type, Default, Extra }: mysql.RowDataPacket, definition: string): Column {
  // MariaDB's JSON is text with a check. How the name is quoted there depends on `sql_mode`.
  const spellings = [quote(name), `"${name.replaceAll('"', '""')}"`, name];
  const isJson = spellings.some((spelling) => definition.includes(`CHECK (json_valid(${spelling}))`));
  return {
    name,
    kind: isJson ? 'json' : (KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other'),
    isAutomatic: /auto_increment|DEFAULT_GENERATED/.test(Extra) || /^\w+\(\d?\)$/.test(Default ?? ''),
    labels: /^(enum|set)\(/.test(type)
      ? String(type)
          .split("'")
          .filter((_, at) => at % 2 === 1)
      : undefined,
  };
}

/** None if there is no such table. MySQL shows them to a user who may only insert, but not by `SHOW COLUMNS`. */
async function columnsOf(table: Table, run: Run): Promise<mysql.RowDataPacket[]> {
  return run(`SHOW COLUMNS FROM ${quoted(table)}`)
    .catch(ignoring(NO_SUCH_TABLE))
    .catch(async (error: unknown) => {
      if (errorNumber(error) !== DENIED) throw error;
      const listed = await run(`SELECT COLUMN_NAME AS Field, CAST(COLUMN_TYPE AS CHAR) AS Type,
        CAST(COLUMN_DEFAULT AS CHAR) AS \`Default\`, EXTRA AS Extra
        FROM information_schema.COLUMNS WHERE ${isAbout(table)} ORDER BY ORDINAL_POSITION`);
      if (listed.length === 0 && !table.isManaged) throw error;
      return listed;
    });
}

/** Without such an index, MySQL would add a row for each message. */
async function expectUniqueIndex(table: Table, keys: readonly Column[], run: Run): Promise<void> {
  const indexes = new Map<string, string[]>();
  const parts = await run(`SELECT INDEX_NAME AS owner, COLUMN_NAME AS name
    FROM information_schema.STATISTICS WHERE ${isAbout(table)} AND NON_UNIQUE = 0`);
  for (const { owner, name } of parts) cached(indexes, owner, () => []).push(name);
  const isOnKeys = (names: string[]): boolean =>
    names.length === keys.length && keys.every(({ name }) => names.includes(name));
  if (![...indexes.values()].some(isOnKeys)) throw missingUniqueIndex(table, keys);
}

export class MysqlDatabase implements SqlDatabase {
  /** InnoDB reserves some 40 bytes of a row's 8126 for each of them, and numbers need room too. */
  readonly maxLongColumns = 100;
  readonly #sessions: ConnectionPool<MysqlSession>;

  constructor(server: Server, tls: TlsOptions) {
    this.#sessions = new ConnectionPool(mysqlConnector(server, tls), MAX_CONNECTIONS);
  }

  describe(table: Table, signal: AbortSignal): Promise<MysqlShape | undefined> {
    return this.use(table, signal, async (run) => {
      const described = await columnsOf(table, run);
      if (described.length === 0) return undefined;
      // It is empty for a view, and denied to a user who may see only some columns.
      const [shown] = await run(`SHOW CREATE TABLE ${quoted(table)}`).catch(ignoring(DENIED));
      const definition: string = shown?.['Create Table'] ?? '';
      const generated = described.filter(({ Extra }) => /(VIRTUAL|STORED) GENERATED/.test(Extra));
      return {
        columns: described.filter((row) => !generated.includes(row)).map((row) => columnOf(row, definition)),
        generated: generated.map(({ Field }) => Field),
        counter: described.find(({ Extra }) => /auto_increment/.test(Extra))?.Field,
        limit: NO_ROLLBACK.test(definition) ? 1 : undefined,
      };
    });
  }

  insert(table: Table, insertion: Insertion, signal: AbortSignal): Promise<void> {
    const { columns, rows, keys } = insertion;
    const clauses = insertClauses(insertion, DIALECT);
    const hasInstants = columns.some(({ kind }, at) => kind === 'instant' && rows.some((row) => row[at] !== undefined));
    return this.use(table, signal, async (run) => {
      if (keys) await expectUniqueIndex(table, keys, run);
      await commitAfter(run, async () => {
        await run('START TRANSACTION');
        if (hasInstants) for (const sql of USE_FIXED_OFFSET) await run(sql);
        try {
          for (const clause of clauses) await run(`INSERT INTO ${quoted(table)} ${clause}`);
        } finally {
          // Where this fails, the connection is lost, and so is the transaction.
          if (hasInstants) await run(USE_SERVER_ZONE);
        }
      });
    });
  }

  create(table: Table, columns: NewColumn[], keys: readonly string[], signal: AbortSignal): Promise<unknown> {
    const keyType = `VARCHAR(${Math.floor(MAX_KEY_CHARACTERS / keys.length)}) COLLATE utf8mb4_bin`;
    const parts = [
      ...columns.map(
        ({ name, kind }) => `${quote(name)} ${kind === 'text' && keys.includes(name) ? keyType : TYPES[kind]}`,
      ),
      ...(keys.length > 0 ? [`PRIMARY KEY (${keys.map(quote).join()})`] : []),
      `INDEX (${quote(TIME_COLUMN)})`,
    ];
    const sql = `CREATE TABLE IF NOT EXISTS ${quoted(table)} (${parts.join()}) CHARSET = utf8mb4`;
    return this.use(table, signal, (run) => run(sql));
  }

  addColumns(table: Table, columns: NewColumn[], signal: AbortSignal): Promise<unknown> {
    const sql = `ALTER TABLE ${quoted(table)} ${columns.map(({ name, kind }) => `ADD ${quote(name)} ${TYPES[kind]}`).join()}`;
    return this.use(table, signal, (run) => run(sql).catch(ignoring(DUPLICATE_COLUMN)));
  }

  checkAccess(table: Table | undefined, shape: TableShape | undefined, signal: AbortSignal): Promise<void> {
    return this.use(table ?? { name: '', fixed: true }, signal, async (run) => {
      const [settings] = await run('SELECT @@innodb_read_only AS isReadOnly');
      if (Number(settings?.isReadOnly)) throw new Unavailable('the server is read-only');
      // A server that is read-only for this user refuses this.
      await run('START TRANSACTION READ WRITE');
      await run('ROLLBACK');
      if (!table) return;
      // Preparing a statement checks its privileges, and changes nothing.
      const sql = shape
        ? `INSERT INTO ${quoted(table)} (${quote(shape.columns[0]?.name ?? '')}) VALUES (NULL)`
        : `CREATE TABLE ${quoted(table)} (a INT)`;
      await run(`PREPARE access_check FROM ${textLiteral(sql)}`).catch(ignoring(COLUMN_DENIED));
    });
  }

  close(): Promise<void> {
    return this.#sessions.close();
  }

  /** Runs statements about a table on one connection, and turns their errors into outcomes. */
  use<Result>(table: Table, signal: AbortSignal, work: (run: Run) => Promise<Result>): Promise<Result> {
    return this.#sessions.use(undefined, signal, ({ connection, packetLimit }) =>
      work(async (sql) => {
        // The server would answer by closing the connection, which looks like an outage.
        if (Buffer.byteLength(sql) + 1 >= packetLimit) {
          throw new Rejected(`the row is larger than max_allowed_packet, ${packetLimit} bytes`);
        }
        const [rows] = await connection
          .query<mysql.RowDataPacket[]>(sql)
          .catch((error) => Promise.reject(outcomeOf(error, table)));
        return rows;
      }),
    );
  }
}
