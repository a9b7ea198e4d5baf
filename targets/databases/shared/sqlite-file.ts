import { mkdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Libsql from 'libsql';
import { errorCode, Rejected, Unavailable } from '../../../src/service/index.js';

/** No booleans: they abort the process inside the driver. A `number` is always stored as a float. */
export type Parameter = string | number | bigint | Uint8Array | null;

interface ColumnInfo {
  name: string;
  type: string;
  dflt_value: string | null;
  pk: number;
  hidden: number;
}

const LOCKED_WAIT_MS = 20;
const MAX_STATEMENTS = 200;
const LOCKED = /^SQLITE_(BUSY|LOCKED)/;
const BAD_ROW = /^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/;

function identityOf(file: string): string | undefined {
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats && `${stats.dev}:${stats.ino}`;
}

/** A database file that is kept open, and begun anew if it was moved or deleted. */
export class SqliteFile {
  #opened: { database: Libsql.Database; identity: string | undefined } | undefined;
  readonly #statements = new Map<string, Libsql.Statement<[Parameter[]]>>();

  constructor(private readonly file: string) {}

  /** The driver blocks while it waits for a lock, so a locked file is tried again from here. */
  async transaction<Result>(signal: AbortSignal, work: () => Result): Promise<Result> {
    for (;;) {
      try {
        return this.#commit(work);
      } catch (cause) {
        const code = errorCode(cause) ?? '';
        if (cause instanceof Rejected || code === 'SQLITE_ERROR') throw cause;
        if (BAD_ROW.test(code)) throw new Rejected(`${this.file} refuses the row`, { cause });
        if (!LOCKED.test(code)) {
          this.close();
          throw new Unavailable(`cannot write to ${this.file}`, { cause });
        }
      }
      await sleep(LOCKED_WAIT_MS, undefined, { signal });
    }
  }

  run(sql: string, parameters: Parameter[] = []): void {
    this.#prepared(sql).run(parameters);
  }

  /** None if there is no such table. */
  columnsOf(table: string): string[] {
    const rows = this.#prepared('SELECT name FROM pragma_table_info(?)').all([table]) as { name: string }[];
    return rows.map(({ name }) => name);
  }

  /** As `columnsOf`, with what SQLite knows of each column, and with those that it generates. */
  describe(table: string): ColumnInfo[] {
    return this.#prepared('SELECT * FROM pragma_table_xinfo(?)').all([table]) as ColumnInfo[];
  }

  close(): void {
    // The driver lets go of the file only once its statements are collected.
    this.#statements.clear();
    this.#opened?.database.close();
    this.#opened = undefined;
  }

  #commit<Result>(work: () => Result): Result {
    if (this.#opened?.identity !== identityOf(this.file)) this.close();
    const database = this.#database();
    try {
      database.exec('BEGIN IMMEDIATE');
      const result = work();
      database.exec('COMMIT');
      return result;
    } finally {
      if (database.inTransaction) database.exec('ROLLBACK');
    }
  }

  #database(): Libsql.Database {
    if (!this.#opened) {
      mkdirSync(path.dirname(this.file), { recursive: true });
      this.#opened = { database: new Libsql(this.file), identity: identityOf(this.file) };
    }
    return this.#opened.database;
  }

  #prepared(sql: string): Libsql.Statement<[Parameter[]]> {
    if (this.#statements.size >= MAX_STATEMENTS) this.#statements.clear();
    const statement = this.#statements.get(sql) ?? this.#database().prepare<[Parameter[]]>(sql);
    this.#statements.set(sql, statement);
    return statement;
  }
}
