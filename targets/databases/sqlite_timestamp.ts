import { defineService, z } from '../../src/service/index.js';
import { openSqlite, quote, SQLITE_EXAMPLE, sqliteAddress } from './shared/sqlite.js';

const COLUMNS = 'id INTEGER PRIMARY KEY AUTOINCREMENT, payload TEXT, timestamp DATETIME NOT NULL';

export default defineService({
  summary: 'Store messages in a SQLite table, each with a number and its time of arrival.',
  notes: 'The columns are `id`, `payload` and `timestamp`. The time is UTC, as `YYYY-MM-DD HH:MM:SS`.',
  testedAgainst: 'SQLite',
  options: z.object({}),
  address: sqliteAddress,
  example: SQLITE_EXAMPLE,
  open: () =>
    openSqlite((file, table, jobs) => {
      if (file.columnsOf(table).length === 0) file.run(`CREATE TABLE ${quote(table)} (${COLUMNS})`);
      const insert = `INSERT INTO ${quote(table)} (payload, timestamp) VALUES (?, datetime(?, 'unixepoch'))`;
      for (const { body, time } of jobs) file.run(insert, [body, Math.floor(time / 1000)]);
    }),
});
