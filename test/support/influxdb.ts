import { accepts, Folder, freePort, Process } from './system.js';

export const INFLUXDB = { influxd: 'influxdb' };

export type Influxdb = Awaited<ReturnType<typeof startInfluxdb>>;

interface Result {
  error?: string;
  series?: { columns: string[]; values?: unknown[][] }[];
}

/** A private InfluxDB 1.x with the database `test`, until `close`. */
export async function startInfluxdb() {
  const port = await freePort();
  const folder = new Folder();
  const url = `http://127.0.0.1:${port}`;
  const config = folder.write(
    'influxdb.conf',
    `reporting-enabled = false\nbind-address = "127.0.0.1:${await freePort()}"\n` +
      '[meta]\ndir = "meta"\n[data]\ndir = "data"\nwal-dir = "wal"\nquery-log-enabled = false\n' +
      `[monitor]\nstore-enabled = false\n[http]\nbind-address = "127.0.0.1:${port}"\nlog-enabled = false\n`,
  );

  /** The rows of an InfluxQL query, without their empty columns. */
  const sql = async (query: string, database = 'test') => {
    const body = new URLSearchParams({ db: database, q: query });
    const reply = await fetch(`${url}/query`, { method: 'POST', body, headers: { connection: 'close' } });
    const answer = (await reply.json()) as Result & { results?: Result[] };
    const { error, series = [] } = answer.results?.[0] ?? answer;
    if (error) throw new Error(error);
    return series.flatMap(({ columns, values = [] }) =>
      values.map((row) =>
        Object.fromEntries(columns.flatMap((name, at) => (row[at] === null ? [] : [[name, row[at]]]))),
      ),
    );
  };
  let server: Process;
  const start = async () => {
    server = new Process('influxd', ['-config', config], { cwd: folder.path });
    await server.ready(() => accepts(port));
  };
  const stop = (signal?: NodeJS.Signals) => server.stop(signal);
  const close = () => stop('SIGKILL').then(() => folder.remove());
  await start();
  await sql('create database test');
  return { port, url, options: { host: '127.0.0.1', port, database: 'test' }, sql, start, stop, close };
}
