import { defineService, z } from '../../src/service/index.js';
import { openSqlite, quote, SQLITE_EXAMPLE, sqliteAddress } from './shared/sqlite.js';

export default defineService({
  summary: 'Store messages in a SQLite table.',
  notes: 'A new table has the one column `payload`. In a table without that column, the message goes into the first.',
  testedAgainst: 'SQLite',
  options: z.object({}),
  address: sqliteAddress,
  example: SQLITE_EXAMPLE,
  open: () =>
    openSqlite((file, table, jobs) => {
      const columns = file.columnsOf(table);
      if (columns.length === 0) file.run(`CREATE TABLE ${quote(table)} (payload TEXT)`);
      const column = columns.find((name) => name.toLowerCase() === 'payload') ?? columns[0] ?? 'payload';
      const insert = `INSERT INTO ${quote(table)} (${quote(column)}) VALUES (?)`;
      for (const { body } of jobs) file.run(insert, [body]);
    }),
});
