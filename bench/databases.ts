// Jobs that store the load. Rows are counted over a standing connection, as a client program would cost too much.
import Database from 'libsql';
import mysql2, { type RowDataPacket } from 'mysql2/promise';
import pg from 'pg';
import { startInfluxdb } from '../test/support/influxdb.js';
import { startMariadb } from '../test/support/mariadb.js';
import { type Postgres, startPostgres } from '../test/support/postgres.js';
import { type Job, rule } from './jobs.js';
import type { Stage } from './stage.js';

const TABLE = 'create table readings (seq int, device text, temperature real, humidity int, topic text, note text)';
const POLL_MS = 40;
const NO_SUCH_TABLE = '42P01';

function sqlJob(service: string, options: string, column: string, ask: (query: string) => Promise<unknown>): Job {
  const count = async (what: string): Promise<number> => Number(await ask(`select count(${what}) as n from readings`));
  return {
    qos: 1,
    services: [service],
    sections: `[config:${service}]\n${options}\n${rule(service, 1)}`,
    arrived: () => count('*'),
    distinct: () => count(`distinct ${column}`),
    pollMs: POLL_MS,
  };
}

function login({ host, port, user, dbname }: Postgres['options']): string {
  return `host = '${host}'\nport = ${port}\nuser = '${user}'\npass = ''\ndbname = '${dbname}'\n`;
}

/** With `create`, the daemon makes the table and stores every field. */
export async function postgres(stage: Stage, create = false): Promise<Job & { server: Postgres }> {
  const server = await startPostgres();
  stage.defer(server.close);
  if (!create) server.sql(TABLE);
  const pool = new pg.Pool({ ...server.options, database: server.options.dbname }).on('error', () => {});
  stage.defer(() => pool.end());
  const options = create
    ? `${login(server.options)}create = True\ntargets = {'out': ['readings']}`
    : `${login(server.options)}targets = {'out': ['readings', 'note', 'public']}`;
  const ask = (query: string): Promise<unknown> =>
    pool.query(query).then(
      ({ rows }) => rows[0].n,
      (error: unknown) =>
        error instanceof pg.DatabaseError && error.code === NO_SUCH_TABLE ? 0 : Promise.reject(error),
    );
  return { ...sqlJob('postgres', options, 'seq', ask), server };
}

export async function mysql(stage: Stage): Promise<Job> {
  const server = await startMariadb();
  stage.defer(server.close);
  server.sql(TABLE);
  const client = await mysql2.createConnection({ socketPath: server.socket, user: 'root', database: 'test' });
  stage.defer(() => client.end());
  const options = `${login(server.options)}targets = {'out': ['readings', 'note']}`;
  return sqlJob('mysql', options, 'seq', async (query) => (await client.query<RowDataPacket[]>(query))[0][0]?.n);
}

export async function sqlite(stage: Stage): Promise<Job> {
  const database = new Database(stage.folder.file('out.db'));
  stage.defer(() => database.close());
  // With a write-ahead log, counting does not lock the writer out.
  database.exec('pragma journal_mode = wal; pragma busy_timeout = 5000; create table readings (payload text)');
  const ask = async (query: string): Promise<number> => (database.prepare(query).get() as { n: number }).n;
  return sqlJob('sqlite', "targets = {'out': ['out.db', 'readings']}", 'payload', ask);
}

export async function influxdb(stage: Stage): Promise<Job> {
  const server = await startInfluxdb();
  stage.defer(server.close);
  const count = async (what: string): Promise<number> =>
    Number((await server.sql(`select count(${what}) from readings`))[0]?.count ?? 0);
  const service =
    `[config:influxdb]\nhost = '127.0.0.1'\nport = ${server.port}\nusername = None\npassword = None\n` +
    "database = 'test'\ntargets = {'out': ['readings']}\n";
  return {
    qos: 1,
    services: ['influxdb'],
    sections: service + rule('influxdb', 1, 'format = device={device} temperature={temperature},seq={seq}'),
    arrived: () => count('seq'),
    distinct: () => count('distinct(seq)'),
    pollMs: 2 * POLL_MS,
  };
}
