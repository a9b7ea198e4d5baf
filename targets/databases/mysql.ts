import { defineService, positional, templated, type z } from '../../src/service/index.js';
import { MYSQL_EXAMPLE, mysqlOptions, mysqlTable, openMysql } from './shared/mysql.js';
import { COLUMN_NOTES, fallbackColumn, insertRows, rowByName } from './shared/tables.js';

const address = positional({
  table: templated.describe('Name of the table, or `database.table`.'),
  fallback_column: fallbackColumn,
});

export default defineService({
  summary: 'Insert messages as rows of a MySQL or MariaDB table.',
  notes: `${COLUMN_NOTES} A time with a zone goes into a \`DATETIME\` as UTC.`,
  testedAgainst: 'MariaDB',
  options: mysqlOptions,
  address,
  example: `${MYSQL_EXAMPLE}targets = {'readings': ['readings', 'message']}`,
  open: async ({ options, tls }) =>
    insertRows<z.output<typeof address>>(await openMysql(options, tls), { tableOf: mysqlTable, rowOf: rowByName }),
});
