// What the three SQLite services share. They differ only in the rows that they write.
import { existsSync } from 'node:fs';
import path from 'node:path';
import {
  type Connection,
  checkWritable,
  type Job,
  positional,
  text,
  writeBatch,
  type z,
} from '../../../src/service/index.js';
import { cached } from '../../shared/cache.js';
import type { SqliteFile } from './sqlite-file.js';

export const sqliteAddress = positional({
  path: text.describe('The database file. It is made if it is missing, and so is its folder.'),
  table: text.describe('Name of the table. It is made if it is missing.'),
});
type Address = z.output<typeof sqliteAddress>;

export const SQLITE_EXAMPLE = "targets = {'archive': ['messages.db', 'messages']}";

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** `store` runs inside one transaction for each batch. */
export async function openSqlite(
  store: (file: SqliteFile, table: string, jobs: Job<Address>[]) => void,
): Promise<Connection<Address>> {
  const { SqliteFile } = await import('./sqlite-file.js');
  const files = new Map<string, SqliteFile>();

  const fileAt = (written: string): SqliteFile => cached(files, written, () => new SqliteFile(path.resolve(written)));

  return {
    sendBatch: (jobs, signal) =>
      writeBatch(jobs, signal, {
        placeOf: ({ address }) => address.path,
        open(written, { address }) {
          const file = fileAt(written);
          return { write: (some) => file.transaction(signal, () => store(file, address.table, some)) };
        },
      }),
    async probe({ path: written }, signal) {
      await checkWritable(path.resolve(written));
      if (existsSync(written)) await fileAt(written).transaction(signal, () => {});
    },
    close() {
      for (const file of files.values()) file.close();
    },
  };
}
