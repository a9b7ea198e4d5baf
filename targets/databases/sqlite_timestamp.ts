import { defineService, z } from '../../src/service/index.js';
import { timeOf } from '../shared/reading.js';
import { bodyOf, openSqlite, SQLITE_EXAMPLE, sqliteAddress, storingRows } from './shared/sqlite.js';
import { quote } from './shared/sqlite-database.js';

const COLUMNS = 'id INTEGER PRIMARY KEY AUTOINCREMENT, payload TEXT, timestamp DATETIME NOT NULL';

export default defineService({
  summary: 'Store messages in a SQLite table, each with a number and its time.',
  notes: 'The columns are `id`, `payload` and `timestamp`. The time is UTC, as `YYYY-MM-DD HH:MM:SS`.',
  testedAgainst: 'SQLite',
  options: z.object({}),
  address: sqliteAddress,
  example: SQLITE_EXAMPLE,
  open: () =>
    openSqlite(
      storingRows(
        (job) => [bodyOf(job), Math.floor(timeOf(job) / 1000)],
        (file, table, rows) => {
          if (file.columnsOf(table).length === 0) file.run(`CREATE TABLE ${quote(table)} (${COLUMNS})`);
          const insert = `INSERT INTO ${quote(table)} (payload, timestamp) VALUES (?, datetime(?, 'unixepoch'))`;
          for (const row of rows) file.run(insert, row);
        },
      ),
    ),
});
