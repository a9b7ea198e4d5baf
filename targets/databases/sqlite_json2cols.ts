import { type Data, defineService, isDict, Rejected, Skipped, z } from '../../src/service/index.js';
import { numberOf } from '../shared/values.js';
import { type Cell, type Cells, cellsOf, MAX_COLUMNS, newColumns } from './shared/growth.js';
import { openSqlite, SQLITE_EXAMPLE, sqliteAddress, storingRows } from './shared/sqlite.js';
import { parameterOf, quote } from './shared/sqlite-database.js';

function isStored([key, value]: Cell): boolean {
  const isScalar = value !== null && !Array.isArray(value) && !isDict(value);
  return isScalar && key !== 'topic' && key !== 'payload' && !key.startsWith('_');
}

function cellsFor(data: Data): Cells {
  const cells = Object.entries(data.fields()).filter(isStored);
  if (cells.length === 0) throw new Skipped('it has no key with a number, a boolean or text');
  if (cells.some(([key]) => key.includes('\0'))) throw new Rejected('a key holds a NUL character');
  return cellsOf(cells);
}

function definition([name, value]: Cell): string {
  // A column without a type keeps every digit of a long integer.
  if (typeof value === 'bigint') return quote(name);
  return `${quote(name)} ${typeof value === 'boolean' || numberOf(value) !== undefined ? 'float' : 'varchar(20)'}`;
}

export default defineService({
  summary: 'Store the keys of JSON messages in the columns of a SQLite table.',
  notes:
    `Each new key adds a column, up to ${MAX_COLUMNS}; a message that needs more is rejected. Left out are nulls, ` +
    'lists, objects, `topic`, `payload` and keys that begin with `_`. Text is never cut, whatever the type says.',
  testedAgainst: 'SQLite',
  options: z.object({}),
  address: sqliteAddress,
  example: SQLITE_EXAMPLE,
  open: () =>
    openSqlite(
      storingRows(
        ({ data }) => cellsFor(data),
        (file, table, rows) => {
          const existing = file.columnsOf(table);
          const added = newColumns(table, existing, rows);
          if (existing.length === 0) file.run(`CREATE TABLE ${quote(table)} (${added.map(definition).join(', ')})`);
          else for (const cell of added) file.run(`ALTER TABLE ${quote(table)} ADD ${definition(cell)}`);
          const spellings = new Map(file.columnsOf(table).map((name) => [name.toLowerCase(), quote(name)]));
          for (const row of rows) {
            const names = [...row.keys()].map((key) => spellings.get(key));
            const parameters = [...row.values()].map(([, value]) => parameterOf(value));
            file.run(
              `INSERT INTO ${quote(table)} (${names.join()}) VALUES (${names.map(() => '?').join()})`,
              parameters,
            );
          }
        },
      ),
    ),
});
