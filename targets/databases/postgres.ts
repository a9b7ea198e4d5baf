import { defineService, positional, templated, type z } from '../../src/service/index.js';
import { databaseUrl, type UrlParameters } from './shared/database-url.js';
import { serverOf, serverOptions, urlWarnings } from './shared/server.js';
import { COLUMN_NOTES, create, fallbackColumn, tableWriter, upsert } from './shared/table-options.js';
import { tableConnection } from './shared/tables.js';

const ANY = /^/;
const PARAMETERS: UrlParameters = {
  applicationname: ANY,
  options: ANY,
  connecttimeout: /^\d+$/,
  channelbinding: /^(disable|prefer|require)$/,
  sslnegotiation: /^(postgres|direct)$/,
  gssencmode: /^(disable|prefer)$/,
  // A server that takes no writes is waited for in any case.
  targetsessionattrs: /^(any|read-write|primary)$/,
};

const address = positional({
  table: templated.describe('Name of the table, in its exact case.'),
  fallback_column: fallbackColumn,
  schema: templated.prefault('public').describe('Schema of the table.'),
  upsert,
});

export default defineService({
  summary: 'Insert messages as rows of a PostgreSQL table.',
  notes: `${COLUMN_NOTES} It needs PostgreSQL 12 or later.`,
  testedAgainst: 'PostgreSQL 15 and 18',
  options: serverOptions.extend({ url: databaseUrl(['postgres', 'postgresql'], PARAMETERS), create }),
  address,
  example:
    "host = 'localhost'\nuser = 'jane'\npass = 'secret'\ndbname = 'home'\ncreate = True\n" +
    "targets = {'readings': ['readings']}",
  warnings: ({ url }) => urlWarnings(url),
  async open({ options, tls }) {
    const { PostgresDatabase } = await import('./shared/postgres-database.js');
    return tableConnection<z.output<typeof address>>(
      new PostgresDatabase(serverOf(options), tls),
      ({ schema, table }, name) => ({
        schema: name(schema),
        name: name(table),
        fixed: schema.isConstant && table.isConstant,
        isManaged: options.create,
      }),
      tableWriter(options),
    );
  },
});
