import { closeSync, existsSync, openSync, readSync, renameSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import Sqlite from 'libsql';
import { describeError, errorCode } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { MIGRATIONS } from './schema.js';

export const IN_MEMORY = ':memory:';

const PAGE_BYTES = 4096;
const SPARE_BYTES = 128 * 1024;
const PLENTY_BYTES = 64 * 2 ** 20;
/** Pages given back to the file system in one step, which must not stall the daemon. */
const SHRINK_PAGES = 4096;

type Parameter = string | number | null;

class Damaged extends Error {}

function isDamage(error: unknown): boolean {
  return error instanceof Damaged || /^SQLITE_(CORRUPT|NOTADB)/.test(errorCode(error) ?? '');
}

/** The journal's SQLite file. */
export class Database {
  /** Told of damage that shows while it is in use. The next start sets the file aside. */
  onDamage: ((error: unknown) => void) | undefined;
  readonly #sqlite: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement>();
  #synced = true;

  private constructor(readonly file: string) {
    // Messages are private even in a folder that is not. SQLite gives its other files the same mode.
    if (file !== IN_MEMORY && !existsSync(file)) writeFileSync(file, '', { mode: 0o600 });
    this.#sqlite = new Sqlite(file);
  }

  /** Opens and migrates the file. A damaged one is set aside, and one of a newer format is refused. */
  static open(file: string, log: Logger, migrations = MIGRATIONS): Database {
    try {
      return new Database(refuseNewer(file, migrations)).#prepare(migrations);
    } catch (error) {
      if (!isDamage(error)) throw error;
      const kept = setAside(file);
      log.critical(
        `The journal is damaged (${describeError(error)}). It is kept as ${kept}, and an empty one takes its place. ` +
          'Messages that were waiting in it are NOT being delivered.',
      );
      return new Database(file).#prepare(migrations);
    }
  }

  #prepare(migrations: readonly string[]): this {
    const version = this.#pragma('user_version');
    if (version > migrations.length) throw newerFormat(this.file, version, migrations);
    const [verdict] = this.all<{ quick_check: string }>('PRAGMA quick_check(1)');
    if (verdict?.quick_check !== 'ok') throw new Damaged(verdict?.quick_check.replaceAll('\n', ' '));
    if (version === 0) this.#sqlite.exec(`PRAGMA page_size = ${PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL`);
    this.#sqlite.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8388608');
    for (const [index, migration] of migrations.entries()) {
      if (index >= version)
        this.transaction(() => this.#sqlite.exec(`${migration}; PRAGMA user_version = ${index + 1}`));
    }
    return this;
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...parameters: Parameter[]): number {
    return this.#use(sql, (statement) => statement.run(parameters).changes);
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.#use(sql, (statement) => statement.all(parameters) as Row[]);
  }

  /** For results that are too many to hold at once. Read it to its end. */
  iterate<Row>(sql: string, ...parameters: Parameter[]): Iterable<Row> {
    return this.#sqlite.prepare(sql).iterate(parameters) as Iterable<Row>;
  }

  /** Without `sync`, a commit survives a crash of the process, but a power loss may undo it. */
  transaction(write: () => void, sync = true): void {
    if (sync !== this.#synced) this.#sqlite.exec(`PRAGMA synchronous = ${sync ? 'FULL' : 'NORMAL'}`);
    this.#synced = sync;
    this.run('BEGIN IMMEDIATE');
    try {
      write();
      this.run('COMMIT');
    } catch (error) {
      if (this.#sqlite.inTransaction) this.#sqlite.exec('ROLLBACK');
      throw error;
    }
  }

  /**
   * Whether the disk can take so many more bytes and still have room to work. SQLite needs space even to delete, so
   * a journal that filled its disk to the last block could never be emptied.
   */
  hasRoomFor(bytes: number): boolean {
    // Each byte is written to the log, and from there to the file.
    const needed = 2 * bytes + SPARE_BYTES;
    if (this.#freeBytes() > needed + PLENTY_BYTES) return true;
    const fits = (): boolean => this.#freeBytes() > needed + statSync(`${this.file}-wal`).size;
    if (fits()) return true;
    this.checkpoint();
    this.shrink(0);
    return fits();
  }

  /** Gives unused space beyond `slack` bytes back to the file system, a step at a time. */
  shrink(slack: number): void {
    for (let budget = SHRINK_PAGES; budget > 0 && this.#pragma('freelist_count') * PAGE_BYTES > slack; ) {
      this.checkpoint();
      // Pages move through the log, so on a nearly full disk the steps must begin small.
      const pages = Math.min(budget, Math.max(1, Math.floor(this.#freeBytes() / PAGE_BYTES / 4)));
      this.all(`PRAGMA incremental_vacuum(${pages})`);
      this.checkpoint();
      budget -= pages;
    }
  }

  checkpoint(): void {
    this.all('PRAGMA wal_checkpoint(TRUNCATE)');
  }

  close(): void {
    this.#statements.clear();
    this.#sqlite.close();
  }

  #freeBytes(): number {
    if (this.file === IN_MEMORY) return Number.POSITIVE_INFINITY;
    const { bavail, bsize } = statfsSync(path.dirname(this.file));
    return bavail * bsize;
  }

  #pragma(name: string): number {
    return this.all<Record<string, number>>(`PRAGMA ${name}`)[0]?.[name] ?? 0;
  }

  #use<T>(sql: string, use: (statement: Sqlite.Statement) => T): T {
    const statement = this.#statements.get(sql) ?? this.#sqlite.prepare(sql);
    this.#statements.set(sql, statement);
    try {
      return use(statement);
    } catch (error) {
      // The driver would repeat the error at the statement's next use.
      this.#statements.delete(sql);
      if (isDamage(error)) this.onDamage?.(error);
      throw error;
    }
  }
}

/** Reads the version from the file's header, because merely opening a database can write to it. */
function refuseNewer(file: string, migrations: readonly string[]): string {
  if (!existsSync(file)) return file;
  const header = Buffer.alloc(64);
  const descriptor = openSync(file, 'r');
  const length = readSync(descriptor, header);
  closeSync(descriptor);
  if (length > 0 && !header.toString('latin1').startsWith('SQLite format 3')) throw new Damaged('it is not a database');
  if (header.readUInt32BE(60) > migrations.length) throw newerFormat(file, header.readUInt32BE(60), migrations);
  return file;
}

function newerFormat(file: string, version: number, migrations: readonly string[]): Error {
  return new Error(
    `the journal ${file} has format version ${version}, and this mqttwarn knows up to ${migrations.length}; ` +
      'run the newer release that wrote it, or choose another state_dir',
  );
}

function setAside(file: string): string {
  const kept = `${file}.damaged-${new Date().toISOString().replaceAll(':', '')}`;
  for (const suffix of ['-wal', '-shm', '']) if (existsSync(file + suffix)) renameSync(file + suffix, kept + suffix);
  return kept;
}
