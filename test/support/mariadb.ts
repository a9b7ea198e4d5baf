import { execFileSync } from 'node:child_process';
import os from 'node:os';
import { Folder, freePort, Process } from './system.js';

export const MARIADB = {
  mariadbd: 'mariadb-server',
  'mariadb-install-db': 'mariadb-server',
  mariadb: 'mariadb-client',
};

export type Mariadb = Awaited<ReturnType<typeof startMariadb>>;

/**
 * A private MariaDB with the database `test`, until `close`. The user `root` needs no password. `settings` are further
 * arguments of the server.
 */
export async function startMariadb({ settings = [] }: { settings?: string[] } = {}) {
  const port = await freePort();
  const folder = new Folder();
  const socket = folder.file('socket');
  const common = ['--no-defaults', `--datadir=${folder.file('data')}`, `--user=${os.userInfo().username}`];
  common.push('--innodb-log-file-size=8M', '--skip-name-resolve', '--character-set-server=utf8mb4');
  execFileSync('mariadb-install-db', [...common, '--auth-root-authentication-method=normal'], { stdio: 'pipe' });

  const client = ['--no-defaults', `--socket=${socket}`, '-uroot', '--default-character-set=utf8mb4', '-NBr', 'test'];
  /** The rows, one a line, with `|` between columns. */
  const sql = (query: string) =>
    execFileSync('mariadb', [...client, '-e', query], { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28 })
      .trimEnd()
      .replaceAll('\t', '|');
  let server: Process;
  const start = async () => {
    const places = [`--port=${port}`, '--bind-address=127.0.0.1', `--socket=${socket}`, `--pid-file=${socket}.pid`];
    server = new Process('mariadbd', [...common, ...places, ...settings]);
    await server.ready(() => server.output.includes('ready for connections'));
  };
  const stop = (signal?: NodeJS.Signals) => server.stop(signal);
  const close = () => stop('SIGKILL').then(() => folder.remove());
  await start();
  sql('alter database test character set utf8mb4');
  return { port, socket, options: { host: '127.0.0.1', port, user: 'root', dbname: 'test' }, sql, start, stop, close };
}
