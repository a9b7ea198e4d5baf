// What the three SQLite services share. They differ only in the rows that they write.
import { existsSync } from 'node:fs';
import path from 'node:path';
import {
  type Connection,
  checkWritable,
  convertJobs,
  type Job,
  positional,
  text,
  type Writer,
  writeBatch,
} from '../../../src/service/index.js';
import { cached } from '../../shared/cache.js';
import { UNFILLED } from '../../shared/reading.js';
import type { SqliteFile } from './sqlite-file.js';

export const sqlitePlace = {
  path: text.describe('The database file. It is made if it is missing, and so is its folder.'),
  table: text.describe('Name of the table. It is made if it is missing.'),
};
export const sqliteAddress = positional(sqlitePlace);

export interface SqlitePlace {
  path: string;
  table: string;
}

type FileWriter<Address> = (
  file: SqliteFile,
  address: Address,
  signal: AbortSignal,
) => Writer<Address> | Promise<Writer<Address>>;

export const SQLITE_EXAMPLE = "targets = {'archive': ['messages.db', 'messages']}";

/** The message, for a table that stores it whole. */
export function bodyOf({ body, unfilled }: Job<unknown>): string | Buffer {
  if (unfilled) throw UNFILLED;
  return body;
}

/** Makes a row of each job, and runs `store` inside one transaction for a batch. */
export function storingRows<Address extends SqlitePlace, Stored>(
  rowOf: (job: Job<Address>) => Stored,
  store: (file: SqliteFile, table: string, rows: Stored[]) => void,
): FileWriter<Address> {
  return (file, { table }, signal) => ({
    async write(jobs, failures) {
      const rows = convertJobs(jobs, failures, rowOf);
      if (rows.length > 0) await file.transaction(signal, () => store(file, table, rows));
    },
  });
}

export async function openSqlite<Address extends SqlitePlace>(
  writerOf: FileWriter<Address>,
): Promise<Connection<Address>> {
  const { SqliteFile } = await import('./sqlite-file.js');
  const files = new Map<string, SqliteFile>();

  const fileAt = (written: string): SqliteFile => cached(files, written, () => new SqliteFile(path.resolve(written)));

  return {
    sendBatch: (jobs, signal) =>
      writeBatch(jobs, signal, {
        placeOf: ({ address }) => address.path,
        open: (written, { address }) => writerOf(fileAt(written), address, signal),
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
