import net from 'node:net';
import mysql from 'mysql2/promise';
import {
  ConnectionPool,
  describeError,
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
import { bytesOf, isoTime, isWallTime, jsonOf, microsecondsOf, numberOf, textOf } from './values.js';

/** Values are escaped with backslashes, which the session must therefore honour. */
const SESSION = `SET NAMES utf8mb4, autocommit = 1, sql_mode = REPLACE(@@sql_mode, 'NO_BACKSLASH_ESCAPES', ''),
  lock_wait_timeout = ${LOCK_WAIT_SECONDS}, innodb_lock_wait_timeout = ${LOCK_WAIT_SECONDS}`;

// The server's error numbers.
const NO_SUCH_TABLE = 1146;
const DENIED = 1142;
/** Only the rows that fill that column are refused. */
const COLUMN_DENIED = 1143;
/** No such database or table, no valid name, or no privilege. */
const BAD_TABLE = new Set([1044, 1049, 1059, 1102, 1103, DENIED, NO_SUCH_TABLE, 1300]);
/** Faults of a row that have no SQLSTATE of their own, a trigger's signal, and columns that cannot be made. */
const BAD_ROW = new Set([1117, 1118, 1166, 1265, 1364, 1366, 1369, 1411, 1526, 1644, 3819]);
/** A full disk, no database chosen, a column or table just changed, locks, and a read-only or stopping server. */
const NOT_NOW = new Set([1021, 1030, 1046, 1054, 1114, 1205, 1290, 1317, 1412, 1792, 1836, 1927, 4031]);

/** Engines in which a statement that fails leaves the rows before the bad one behind. */
const NO_ROLLBACK = /^\) ENGINE=(MyISAM|Aria|MEMORY|ARCHIVE|CSV|MRG_MyISAM)\b/im;

const KINDS: [type: RegExp, kind: Column['kind']][] = [
  [/^json/, 'json'],
  [/^\w*(blob|binary)/, 'binary'],
  [/^timestamp/, 'instant'],
  [/^date/, 'time'],
  [/^(\w*int|decimal|float|double|bit|year)\b/, 'number'],
];

interface MysqlColumn extends Column {
  /** Whether the server numbers the rows in it. */
  counts: boolean;
}

function outcomeOf(cause: mysql.QueryError, table: Table): unknown {
  const { errno = 0, sqlState } = cause;
  if (!sqlState || cause.fatal) return new Unavailable('lost the connection to MySQL', { cause });
  if (errno === COLUMN_DENIED) return new Failed(describeError(cause));
  if (BAD_TABLE.has(errno)) return tableError(table, cause);
  if (BAD_ROW.has(errno) || /^2[23]/.test(sqlState)) return new Rejected(describeError(cause));
  return NOT_NOW.has(errno) || /^(08|28|40)/.test(sqlState) ? new Unavailable(describeError(cause)) : cause;
}

function numberBehind(outcome: unknown): number | undefined {
  return outcome instanceof Error ? (outcome.cause as mysql.QueryError | undefined)?.errno : undefined;
}

export function isMissingTable(outcome: unknown): boolean {
  return numberBehind(outcome) === NO_SUCH_TABLE;
}

export function quote(name: string): string {
  if (name.includes('\0')) throw new Rejected('a name holds a NUL character');
  return mysql.escapeId(name, true);
}

export function quoted({ schema, name }: Table): string {
  return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
}

/** MySQL reads neither `Z` nor counts since 1970. A `DATETIME` gets UTC. */
function timeLiteral(value: Value, kind: Column['kind']): string | undefined {
  const isCompactDate = typeof value === 'string' && /^\d{8}(\d{6})?$/.test(value);
  const microseconds = isCompactDate || isWallTime(value) ? undefined : microsecondsOf(value);
  if (microseconds === undefined) return undefined;
  return kind === 'instant'
    ? `FROM_UNIXTIME(${microseconds} / 1000000.000)`
    : `'${isoTime(microseconds).slice(0, -1)}'`;
}

export function literal(value: Value, { kind }: Pick<Column, 'kind'>): string {
  if (value === null) return 'NULL';
  if (kind === 'json') return mysql.escape(jsonOf(value));
  if (kind === 'binary') return mysql.escape(bytesOf(value));
  if (typeof value === 'boolean') return value ? '1' : '0';
  const number = kind === 'number' ? numberOf(value) : undefined;
  if (number !== undefined) return Number.isFinite(number) ? String(number) : 'NULL';
  const time = kind === 'time' || kind === 'instant' ? timeLiteral(value, kind) : undefined;
  return time ?? mysql.escape(textOf(value));
}

type Run = (sql: string) => Promise<mysql.RowDataPacket[]>;

interface Session extends PooledConnection {
  connection: mysql.Connection;
  /** The server's `max_allowed_packet`. */
  packetLimit: number;
}

async function connect(config: mysql.ConnectionOptions, lifetime: AbortSignal): Promise<Session> {
  // A socket of our own can be cut at any moment, also during the login.
  const { socketPath: path, host, port = 0 } = config;
  const stream = net.connect({ ...(path ? { path } : { host, port }), noDelay: true, signal: lifetime });
  // The driver names no host to TLS if it is an IP address, and Node.js then checks the certificate against this one.
  Object.assign(stream, { _host: host });
  const connection = await mysql.createConnection({ ...config, stream, charset: 'utf8mb4', flags: ['-LOCAL_FILES'] });
  const session = { connection, packetLimit: 0, isOpen: true, goodbye: () => connection.end() };
  connection.on('error', () => {
    session.isOpen = false;
  });
  await connection.query(SESSION);
  const [[settings]] = await connection.query<mysql.RowDataPacket[]>('SELECT @@max_allowed_packet AS bytes');
  session.packetLimit = Number(settings?.bytes);
  return session;
}

/** Empty for a view, and for a user who may see only some columns. */
async function definitionOf(table: Table, run: Run): Promise<string> {
  const [shown] = await run(`SHOW CREATE TABLE ${quoted(table)}`).catch((error) =>
    numberBehind(error) === DENIED ? [] : Promise.reject(error),
  );
  return shown?.['Create Table'] ?? '';
}

function kindOf(name: string, type: string, definition: string): Column['kind'] {
  // MariaDB's JSON is text with a check.
  if (definition.includes(`CHECK (json_valid(${quote(name)}))`)) return 'json';
  return KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
}

export class MysqlDatabase implements SqlDatabase {
  readonly #sessions: ConnectionPool<Session>;

  constructor(config: mysql.ConnectionOptions) {
    const failed = (cause: unknown): Promise<never> =>
      Promise.reject(new Unavailable('cannot connect to MySQL', { cause }));
    this.#sessions = new ConnectionPool((lifetime) => connect(config, lifetime).catch(failed), MAX_CONNECTIONS);
  }

  describe(table: Table, signal: AbortSignal): Promise<{ columns: MysqlColumn[]; limit: number }> {
    return this.use(table, signal, async (run) => {
      const described = await run(`SHOW COLUMNS FROM ${quoted(table)}`);
      const definition = await definitionOf(table, run);
      const columns = described
        .filter(({ Extra }) => !/(VIRTUAL|STORED) GENERATED/.test(Extra))
        .map(({ Field, Type, Extra }) => ({
          name: Field,
          kind: kindOf(Field, Type, definition),
          counts: /auto_increment/.test(Extra),
        }));
      return { columns, limit: NO_ROLLBACK.test(definition) ? 1 : Number.POSITIVE_INFINITY };
    });
  }

  insert(table: Table, columns: Column[], rows: Row[], signal: AbortSignal): Promise<void> {
    const sql = `INSERT INTO ${quoted(table)} ${valuesClause(columns, rows, quote, literal)}`;
    return this.use(table, signal, (run) => inTransaction(run, 'START TRANSACTION', () => run(sql)));
  }

  probe(signal: AbortSignal): Promise<void> {
    return this.#sessions.probe(undefined, signal);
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
