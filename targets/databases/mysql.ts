import { defineService, positional, templated, type z } from '../../src/service/index.js';
import { MYSQL_EXAMPLE, MYSQL_SERVERS, mysqlOptions, mysqlTable, openMysql } from './shared/mysql.js';
import { urlWarnings } from './shared/server.js';
import { COLUMN_NOTES, create, fallbackColumn, tableWriter, upsert } from './shared/table-options.js';
import { tableConnection } from './shared/tables.js';

const address = positional({
  table: templated.describe('Name of the table, or `database.table`.'),
  fallback_column: fallbackColumn,
  upsert,
});

export default defineService({
  summary: 'Insert messages as rows of a MySQL or MariaDB table.',
  notes: `${COLUMN_NOTES} A time with a zone goes into a \`DATETIME\` as UTC.`,
  testedAgainst: MYSQL_SERVERS,
  options: mysqlOptions.extend({ create }),
  address,
  example: `${MYSQL_EXAMPLE}create = True\ntargets = {'readings': ['readings']}`,
  warnings: ({ url }) => urlWarnings(url),
  open: async ({ options, tls }) =>
    tableConnection<z.output<typeof address>>(
      await openMysql(options, tls),
      (written, name) => ({ ...mysqlTable(written, name), isManaged: options.create }),
      tableWriter(options),
    ),
});
