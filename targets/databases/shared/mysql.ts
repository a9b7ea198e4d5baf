// What the three MySQL services share: their options, and the way to the server.
import { readFileSync } from 'node:fs';
import { type Format, type TlsOptions, text, type z } from '../../../src/service/index.js';
import { databaseUrl, parameterName, serverFromParameters } from './database-url.js';
import type { MysqlDatabase } from './mysql-database.js';
import { type Server, serverOf, serverOptions } from './server.js';
import type { Table } from './tables.js';

const YES_OR_NO = /^(true|false|on|off|1|0)$/i;

export const mysqlOptions = serverOptions.extend({
  url: databaseUrl(['mysql', 'mariadb'], { getserverpublickey: YES_OR_NO, allowpublickeyretrieval: YES_OR_NO }),
  option_file: text
    .optional()
    .describe('A file such as `.my.cnf`, whose `[client]` and `[mqttwarn]` groups give what is not set here.'),
});

export const MYSQL_SERVERS = 'MariaDB and MySQL 8.4';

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
  try {
    return serverFromParameters(new Map(entries.map(([name, value]) => [parameterName(name), String(value)])));
  } catch (cause) {
    throw new Error(`cannot use ${file}`, { cause });
  }
}

export async function openMysql(options: z.output<typeof mysqlOptions>, tls: TlsOptions): Promise<MysqlDatabase> {
  const { MysqlDatabase } = await import('./mysql-database.js');
  const fromFile = options.option_file === undefined ? undefined : await readOptionFile(options.option_file);
  return new MysqlDatabase(serverOf(options, fromFile), tls);
}

/** A dot that is written out parts a database from its table. One that comes from data does not. */
export function mysqlTable({ table }: { table: Format }, fillIn: (written: Format) => string): Table {
  const dot = table.prefix.indexOf('.');
  const schema = dot < 0 ? undefined : table.prefix.slice(0, dot);
  return { schema, name: fillIn(table).slice(dot + 1), fixed: table.isConstant };
}
