import { defineService, positional, templated, z } from '../../src/service/index.js';
import { databaseUrl, mergeServers, serverOptions, tlsSettings } from './shared/server.js';
import { COLUMN_NOTES, fallbackColumn, insertRows, rowByName } from './shared/tables.js';

const address = positional({
  table: templated.describe('Name of the table, in its exact case.'),
  fallback_column: fallbackColumn,
  schema: templated.prefault('public').describe('Schema of the table.'),
});

export default defineService({
  summary: 'Insert messages as rows of a PostgreSQL table.',
  notes: `${COLUMN_NOTES} It needs PostgreSQL 12 or later.`,
  testedAgainst: 'PostgreSQL',
  options: z.object({ ...serverOptions, url: databaseUrl('postgres', 'postgresql') }),
  address,
  example:
    "host = 'localhost'\nuser = 'jane'\npass = 'secret'\ndbname = 'home'\n" +
    "targets = {'readings': ['readings', 'message', 'public']}",
  async open({ options, tls }) {
    const { PostgresDatabase } = await import('./shared/postgres-database.js');
    const server = mergeServers(options.url, options);
    const { host, port, user, pass: password, dbname: database } = server;
    const secure = tlsSettings(server, tls);
    // Without `host`, the certificate of a server given by its IP address would be checked against "localhost".
    const ssl = secure ? { ...secure, host } : false;
    return insertRows<z.output<typeof address>>(new PostgresDatabase({ host, port, user, password, database, ssl }), {
      tableOf: ({ schema, table }, name) => ({
        schema: name(schema),
        name: name(table),
        fixed: schema.isConstant && table.isConstant,
      }),
      rowOf: rowByName,
    });
  },
});
