import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { condaFile } from './conda.js';
import { Folder, findProgram, freePort, Process } from './system.js';

const DEBIAN = '/usr/lib/postgresql';
const newest = fs.existsSync(DEBIAN) ? Math.max(...fs.readdirSync(DEBIAN).map(Number)) : undefined;
const BUILDS = {
  debian: (name: string) => (newest ? path.join(DEBIAN, `${newest}`, 'bin', name) : (findProgram(name) ?? name)),
  current: (name: string) => condaFile('postgresql', `bin/${name}`),
};

export const POSTGRES = { [BUILDS.debian('postgres')]: 'postgresql' };
export const CURRENT_POSTGRES = { [BUILDS.current('postgres')]: { conda: 'postgresql' } };

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;

export interface PostgresOptions {
  certificate?: { cert: string; key: string };
  build?: keyof typeof BUILDS;
}

/** PostgreSQL refuses to run as root. */
function serverUser() {
  const id = (flag: string) => Number(execFileSync('id', [flag, 'postgres']));
  return process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined;
}

/**
 * A private PostgreSQL with the database `postgres`, until `close`. The user `test` needs no password, and all others
 * do. With a certificate, it offers TLS.
 */
export async function startPostgres({ certificate, build = 'debian' }: PostgresOptions = {}) {
  const port = await freePort();
  const folder = new Folder();
  const user = serverUser();
  const program = BUILDS[build];
  const handOver = (file: string) => user && fs.chownSync(file, user.uid, user.gid);
  const options = { ...user, cwd: folder.path };
  handOver(folder.path);
  execFileSync(
    program('initdb'),
    ['-D', '.', '-A', 'trust', '-U', 'test', '-E', 'UTF8', '--no-locale', '--no-sync'],
    options,
  );
  folder.write('pg_hba.conf', 'host all test 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n');
  for (const [name, source] of Object.entries({ 'server.crt': certificate?.cert, 'server.key': certificate?.key })) {
    if (!source) continue;
    fs.writeFileSync(folder.file(name), fs.readFileSync(source), { mode: 0o600 });
    handOver(folder.file(name));
  }

  const client = ['-h', '127.0.0.1', '-p', `${port}`, '-U', 'test', '-XAtq', '-P', 'null=NULL', 'postgres'];
  /** The rows, one a line, with `|` between columns. */
  const sql = (query: string) =>
    execFileSync(program('psql'), [...client, '-c', query], {
      encoding: 'utf8',
      stdio: 'pipe',
      maxBuffer: 2 ** 28,
    }).trimEnd();
  let server: Process;
  const start = async () => {
    const settings = ['-D', '.', '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-c', 'timezone=UTC'];
    server = new Process(program('postgres'), [...settings, ...(certificate ? ['-l'] : [])], options);
    await server.ready(() => server.output.includes('ready to accept'));
  };
  /** SIGINT is an orderly stop, and SIGQUIT a crash. */
  const stop = (signal: NodeJS.Signals = 'SIGINT') => server.stop(signal);
  const close = () => stop('SIGQUIT').then(() => folder.remove());
  await start();
  return {
    port,
    options: { host: '127.0.0.1', port, user: 'test', dbname: 'postgres' },
    folder,
    sql,
    start,
    stop,
    close,
  };
}
