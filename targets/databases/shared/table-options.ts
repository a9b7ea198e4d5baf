// The options and parts of an address that the SQL services share, and the way of writing that they select.
import { type Format, flag, listOf, templated, text, type z } from '../../../src/service/index.js';
import { MAX_COLUMNS } from './growth.js';
import { managedTable } from './managed-table.js';
import { rowsByName } from './rows-by-name.js';
import { existingTable, type TableAddress, type TableWriter } from './tables.js';

export const create: z.ZodType<boolean> = flag
  .prefault(false)
  .describe(`True makes the table, and a column for each new field, up to ${MAX_COLUMNS}.`);

export const fallbackColumn: z.ZodType<Format | undefined> = templated
  .optional()
  .describe('Column for the whole message, if the table has it. `NOP` means none.');

export const upsert: z.ZodType<string[] | undefined> = listOf(text)
  .optional()
  .describe('The columns that identify a row, which a later message then updates. They need a unique index.');

export const COLUMN_NOTES =
  'Without `create`, the table must exist. Each column is filled from the data key of the same name, built-in ones ' +
  'such as `topic` and `_dtiso` included, and keeps its default where there is none. Objects and lists are stored as ' +
  'JSON. Time columns take what `time()` reads. Columns may be added and dropped while the daemon runs. ' +
  '[Storing readings](storing.md) has the details.';

export function tableWriter<Address extends TableAddress>(options: { create: boolean }): TableWriter<Address> {
  return options.create ? managedTable : existingTable<Address>(rowsByName);
}
