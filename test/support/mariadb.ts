import { execFileSync } from 'node:child_process';
import os from 'node:os';
import { condaFile } from './conda.js';
import { Folder, freePort, Process } from './system.js';

export const MARIADB = {
  mariadbd: 'mariadb-server',
  'mariadb-install-db': 'mariadb-server',
  mariadb: 'mariadb-client',
};

export const ORACLE_MYSQL = { [condaFile('mysql', 'bin/mysqld')]: { conda: 'mysql' } };

export type Mariadb = Awaited<ReturnType<typeof startMariadb>>;

export interface MariadbOptions {
  /** Further arguments of the server. */
  settings?: string[];
  /** True starts Oracle's MySQL, which makes a certificate of its own. */
  isOracle?: boolean;
}

/** A private MariaDB with the database `test`, until `close`. The user `root` needs no password. */
export async function startMariadb({ settings = [], isOracle = false }: MariadbOptions = {}) {
  const port = await freePort();
  const folder = new Folder();
  const socket = folder.file('socket');
  const [daemon, shell] = isOracle
    ? [condaFile('mysql', 'bin/mysqld'), condaFile('mysql', 'bin/mysql')]
    : ['mariadbd', 'mariadb'];
  const common = ['--no-defaults', `--datadir=${folder.file('data')}`, `--user=${os.userInfo().username}`];
  common.push('--skip-name-resolve', '--character-set-server=utf8mb4');
  if (isOracle) {
    common.push('--innodb-redo-log-capacity=8M', '--skip-log-bin', '--performance-schema=OFF');
    execFileSync(daemon, [...common, '--initialize-insecure'], { stdio: 'pipe' });
    common.push('--mysqlx=OFF');
  } else {
    common.push('--innodb-log-file-size=8M');
    execFileSync('mariadb-install-db', [...common, '--auth-root-authentication-method=normal'], { stdio: 'pipe' });
  }

  const client = ['--no-defaults', `--socket=${socket}`, '-uroot', '--default-character-set=utf8mb4', '-NBr'];
  const run = (query: string, ...database: string[]) =>
    execFileSync(shell, [...client, ...database, '-e', query], { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28 });
  /** The rows, one a line, with `|` between columns. */
  const sql = (query: string) => run(query, 'test').trimEnd().replaceAll('\t', '|');
  let server: Process;
  /** The server's zone is Europe/Berlin. `more` are arguments for this start alone. */
  const start = async (more: string[] = []) => {
    const places = [`--port=${port}`, '--bind-address=127.0.0.1', `--socket=${socket}`, `--pid-file=${socket}.pid`];
    const env = { ...process.env, TZ: 'CET-1CEST,M3.5.0,M10.5.0/3' };
    server = new Process(daemon, [...common, ...places, ...settings, ...more], { env });
    await server.ready(() => server.output.includes('ready for connections'));
  };
  const stop = (signal?: NodeJS.Signals) => server.stop(signal);
  const close = () => stop('SIGKILL').then(() => folder.remove());
  await start();
  run('create database if not exists test; alter database test character set utf8mb4');
  if (isOracle) run("create user root@'127.0.0.1'; grant all on *.* to root@'127.0.0.1'");
  const options = { host: '127.0.0.1', port, user: 'root', dbname: 'test' };
  return { port, socket, folder, options, sql, start, stop, close };
}
