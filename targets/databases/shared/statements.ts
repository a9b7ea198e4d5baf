// The text of an INSERT, and the rows of an upsert.
import { Rejected, Unavailable, type Value } from '../../../src/service/index.js';
import { cached } from '../../shared/cache.js';
import { textOf } from '../../shared/values.js';
import type { Column, Insertion, Row, Table } from './tables.js';

export interface SqlDialect {
  quote(name: string): string;
  literal(value: Value, column: Column): string;
  /** What follows the rows of an upsert. The names are quoted. */
  onConflict(keys: string[], updated: string[]): string;
}

/** The clause of PostgreSQL and SQLite. */
export function onConflict(keys: string[], updated: string[]): string {
  const changes = updated.map((name) => `${name} = excluded.${name}`);
  return ` ON CONFLICT (${keys.join()}) DO ${changes.length > 0 ? `UPDATE SET ${changes.join()}` : 'NOTHING'}`;
}

export function missingUniqueIndex({ name }: Table, keys: readonly Column[]): Error {
  const names = keys.map((key) => key.name).join(', ');
  return new Unavailable(`upsert needs a primary key or a unique index on (${names}) in ${JSON.stringify(name)}`);
}

/** Rejects a row that does not say which row it updates. */
export function expectKeys(row: Row, columns: readonly Column[], keys: readonly Column[]): Row {
  const absent = keys.find((key) => (row[columns.indexOf(key)] ?? null) === null);
  if (absent) throw new Rejected(`the message has no ${absent.name}, by which upsert finds its row`);
  return row;
}

/**
 * One statement cannot update a row twice, nor other columns in each row. So rows with the same keys are merged, and
 * the results are grouped by the columns that they fill.
 */
function upsertGroups({ columns, rows, keys = [] }: Insertion): Row[][] {
  const places = keys.map((key) => columns.indexOf(key));
  const latest = new Map<string, Row>();
  for (const row of rows) {
    const identity = JSON.stringify(places.map((place) => textOf(row[place] ?? null)));
    const earlier = latest.get(identity);
    latest.set(
      identity,
      columns.map((_, index) => row[index] ?? earlier?.[index]),
    );
  }
  const groups = new Map<string, Row[]>();
  for (const row of latest.values()) {
    cached(groups, row.map((value) => Number(value !== undefined)).join(''), () => []).push(row);
  }
  return [...groups.values()];
}

/** Each statement from its list of columns on. Columns that no row fills are left out, as far as SQL allows. */
export function insertClauses(insertion: Insertion, dialect: SqlDialect): string[] {
  const { columns, keys } = insertion;
  const { quote, literal } = dialect;
  const all = [...columns.entries()];
  return (keys ? upsertGroups(insertion) : [insertion.rows]).map((rows) => {
    const filled = all.filter(([index]) => rows.some((row) => row[index] !== undefined));
    const used = filled.length > 0 ? filled : all.slice(0, 1);
    const tuples = rows.map((row) =>
      used.map(([index, column]) => (row[index] === undefined ? 'DEFAULT' : literal(row[index], column))).join(),
    );
    const names = used.map(([, { name }]) => quote(name));
    const clause = `(${names.join()}) VALUES (${tuples.join('),(')})`;
    if (!keys) return clause;
    const keyNames = keys.map(({ name }) => quote(name));
    const updated = names.filter((name) => !keyNames.includes(name));
    return clause + dialect.onConflict(keyNames, updated);
  });
}
