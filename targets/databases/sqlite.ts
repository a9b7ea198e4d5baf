import { defineService, positional, z } from '../../src/service/index.js';
import { bodyOf, openSqlite, SQLITE_EXAMPLE, sqlitePlace, storingRows } from './shared/sqlite.js';
import { quote, SqliteDatabase } from './shared/sqlite-database.js';
import { create, tableWriter, upsert } from './shared/table-options.js';

const address = positional({ ...sqlitePlace, upsert });
type Address = z.output<typeof address>;

const wholeMessages = storingRows<Address, string | Buffer>(bodyOf, (file, table, bodies) => {
  const columns = file.columnsOf(table);
  if (columns.length === 0) file.run(`CREATE TABLE ${quote(table)} (payload TEXT)`);
  const column = columns.find((name) => name.toLowerCase() === 'payload') ?? columns[0] ?? 'payload';
  const insert = `INSERT INTO ${quote(table)} (${quote(column)}) VALUES (?)`;
  for (const body of bodies) file.run(insert, [body]);
});

export default defineService({
  summary: 'Store messages in a SQLite table.',
  notes:
    'A new table has the one column `payload`. In a table without that column, the message goes into the first. ' +
    'With `create` or `upsert`, each field has a column, as in [Storing readings](storing.md).',
  testedAgainst: 'SQLite',
  options: z.object({ create }),
  address,
  example: SQLITE_EXAMPLE,
  open: ({ options }) =>
    openSqlite<Address>((file, written, signal) => {
      if (!options.create && !written.upsert) return wholeMessages(file, written, signal);
      const table = { name: written.table, fixed: true };
      return tableWriter<Address>(options)(new SqliteDatabase(file), table, written, signal);
    }),
});
