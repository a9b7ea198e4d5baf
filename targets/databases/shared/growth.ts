// For tables that gain a column with each new key.
import { Rejected, type Value } from '../../../src/service/index.js';

export const MAX_COLUMNS = 500;

export type Cell = [column: string, value: Value];

/** The cells of one row, by the name of their column in lower case, as keys that differ only in case share a column. */
export type Cells = Map<string, Cell>;

export function cellsOf(cells: Cell[]): Cells {
  return new Map(cells.map((cell) => [cell[0].toLowerCase(), cell]));
}

/** The first cell of each column that the table lacks. */
export function newColumns(table: string, existing: readonly string[], rows: Cells[]): Cell[] {
  const known = new Set(existing.map((name) => name.toLowerCase()));
  const added: Cell[] = [];
  for (const row of rows) {
    for (const [name, cell] of row) {
      if (known.has(name)) continue;
      if (known.add(name).size > MAX_COLUMNS)
        throw new Rejected(`${table} would have more than ${MAX_COLUMNS} columns`);
      added.push(cell);
    }
  }
  return added;
}
