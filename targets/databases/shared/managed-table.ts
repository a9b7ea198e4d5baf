// Writes to a table that `create = True` makes and widens.
import { type BatchFailures, convertJobs, Failed, type Job, type Writer } from '../../../src/service/index.js';
import { TableLayout } from './table-layout.js';
import type { SqlDatabase, Table, TableAddress } from './tables.js';

/** A change is needed again only when another instance has made a different one at the same time. */
const MAX_CHANGES = 8;

/** After each change the table is read anew, since another instance may have given a column another type. */
export async function managedTable<Address extends TableAddress>(
  database: SqlDatabase,
  table: Table,
  { upsert }: Address,
  signal: AbortSignal,
): Promise<Writer<Address>> {
  let shape = await database.describe(table, signal);

  async function write(jobs: Job<Address>[], failures: BatchFailures<Address>): Promise<void> {
    for (let changes = 0; ; changes++) {
      const layout = new TableLayout(shape, upsert ?? [], database.maxLongColumns);
      const leftOut: BatchFailures<Address> = new Map();
      const rows = convertJobs(jobs, leftOut, (job) => layout.rowOf(job));
      const { columns, additions, keys } = layout;
      if (rows.length === 0 || additions.length === 0) {
        for (const [job, error] of leftOut) failures.set(job, error);
        if (rows.length > 0) await database.insert(table, { columns, rows, keys: upsert && keys }, signal);
        return;
      }
      if (changes === MAX_CHANGES) throw new Failed(`cannot add the column ${additions[0]?.name} to ${table.name}`);
      const keyNames = keys.map(({ name }) => name);
      if (shape) await database.addColumns(table, additions, signal);
      else await database.create(table, additions, keyNames, signal);
      shape = await database.describe(table, signal);
    }
  }
  return { limit: shape?.limit, write };
}
