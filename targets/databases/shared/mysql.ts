// What the three MySQL services share: their options, and the way to the server.
import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { type Format, type TlsOptions, text, z } from '../../../src/service/index.js';
import type { MysqlDatabase } from './mysql-database.js';
import { databaseUrl, demandsTls, mergeServers, type Server, serverOptions, tlsSettings } from './server.js';
import type { Table } from './tables.js';

export const mysqlOptions = z.object({
  ...serverOptions,
  url: databaseUrl('mysql', 'mariadb'),
  option_file: text
    .optional()
    .describe('A file such as `.my.cnf`, whose `[client]` and `[mqttwarn]` groups give what is not set here.'),
});

export const MYSQL_EXAMPLE = "host = 'localhost'\nuser = 'jane'\npass = 'secret'\ndbname = 'home'\n";

/** Unlike MySQL, `ini` would end a bare value at a semicolon, and read `'1.50'` as a number. */
function requote(_line: string, start: string, rest: string): string {
  const value = /^(["'])(.*?)\1\s*(#.*)?$/.exec(rest)?.[2] ?? rest.replace(/#.*/, '').trim();
  return start + JSON.stringify(value.replace(/\\(["'\\])/g, '$1'));
}

async function readOptionFile(file: string): Promise<Server> {
  const { parse } = await import('ini');
  const groups = parse(readFileSync(file, 'utf8').replace(/^([\w \t-]+=)[ \t]*(.*)/gm, requote));
  const entries = Object.entries({ ...groups.client, ...groups.mqttwarn });
  const given = new Map(entries.map(([name, value]) => [name.replaceAll('_', '-'), String(value)]));
  const mode = given.get('ssl-mode') ?? given.get('ssl');
  const host = given.get('host') ?? 'localhost';
  return {
    host: host === 'localhost' ? given.get('socket') : host,
    port: Number(given.get('port')) || undefined,
    user: given.get('user'),
    pass: given.get('password'),
    dbname: given.get('database'),
    tls: mode === undefined ? undefined : demandsTls(mode),
    ca_certs: given.get('ssl-ca'),
    certfile: given.get('ssl-cert'),
    keyfile: given.get('ssl-key'),
  };
}

export async function openMysql(options: z.output<typeof mysqlOptions>, tls: TlsOptions): Promise<MysqlDatabase> {
  const { MysqlDatabase } = await import('./mysql-database.js');
  const fromFile = options.option_file === undefined ? undefined : await readOptionFile(options.option_file);
  const server = mergeServers(fromFile, options.url, options);
  const { host = 'localhost', port = 3306, user = userInfo().username, pass: password, dbname: database } = server;
  const place = host.startsWith('/') ? { socketPath: host } : { host, port };
  const secure = tlsSettings(server, tls);
  const ssl = secure && { ...secure, verifyIdentity: secure.rejectUnauthorized };
  return new MysqlDatabase({ ...place, user, password, database, ssl });
}

/** A dot that is written out parts a database from its table. One that comes from data does not. */
export function mysqlTable({ table }: { table: Format }, fillIn: (written: Format) => string): Table {
  const dot = table.prefix.indexOf('.');
  const schema = dot < 0 ? undefined : table.prefix.slice(0, dot);
  return { schema, name: fillIn(table).slice(dot + 1), fixed: table.isConstant };
}
