import { closeSync, existsSync, openSync, readSync, renameSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import Sqlite from 'libsql';
import { describeError, errorCode } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { MIGRATIONS } from './schema.js';

const PAGE_BYTES = 4096;
const SPARE_BYTES = 128 * 1024;
const PLENTY_BYTES = 64 * 2 ** 20;
/** Pages given back to the file system in one step, during which commits wait. */
const SHRINK_PAGES = 4096;

type Parameter = string | number | Buffer | null;

/** The part of libsql's promise API that is used. `exec` runs on another thread. */
interface Writer {
  readonly inTransaction: boolean;
  prepare(sql: string): Promise<{ run(parameters: Parameter[]): unknown }>;
  exec(sql: string): Promise<void>;
  close(): void;
}

/** Runs one of the statements that a transaction has named. */
export type RunStatement<Name> = (name: Name, ...parameters: Parameter[]) => void;

class Damaged extends Error {}

function isDamage(error: unknown): boolean {
  return error instanceof Damaged || /^SQLITE_(CORRUPT|NOTADB)/.test(errorCode(error) ?? '');
}

/** The journal's SQLite file. One connection reads at once. Another writes, and syncs off the event loop. */
export class Database {
  /** Told of damage that shows while it is in use. The next start sets the file aside. */
  onDamage: ((error: unknown) => void) | undefined;
  readonly #reader: Sqlite.Database;
  readonly #writer: Writer;
  readonly #queries = new Map<string, Sqlite.Statement>();
  readonly #statements = new Map<string, Awaited<ReturnType<Writer['prepare']>>>();

  private constructor(
    readonly file: string,
    migrations: readonly string[],
  ) {
    // Messages are private even in a folder that is not. SQLite gives its other files the same mode.
    if (!existsSync(file)) writeFileSync(file, '', { mode: 0o600 });
    this.#reader = new Sqlite(file);
    this.#migrate(migrations);
    const AsyncSqlite: new (file: string) => Writer = createRequire(import.meta.url)('libsql/promise');
    this.#writer = new AsyncSqlite(file);
  }

  /** Opens and migrates the file. A damaged one is set aside, and one of a newer format is refused. */
  static async open(file: string, log: Logger, migrations = MIGRATIONS): Promise<Database> {
    let database: Database;
    try {
      database = new Database(refuseNewer(file, migrations), migrations);
    } catch (error) {
      if (!isDamage(error)) throw error;
      const kept = setAside(file);
      log.critical(
        `The journal is damaged (${describeError(error)}). It is kept as ${kept}, and an empty one takes its place. ` +
          'Messages that were waiting in it are NOT being delivered.',
      );
      database = new Database(file, migrations);
    }
    // Without spilling, nothing reaches the disk before COMMIT.
    await database.#writer.exec('PRAGMA synchronous = FULL; PRAGMA cache_spill = OFF');
    await database.#writer.exec('PRAGMA journal_size_limit = 8388608');
    return database;
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    const query = this.#queries.get(sql) ?? this.#reader.prepare(sql);
    this.#queries.set(sql, query);
    try {
      return query.all(parameters) as Row[];
    } catch (error) {
      throw this.#failed(error);
    }
  }

  /** For results that are too many to hold at once. Read it to its end. */
  iterate<Row>(sql: string, ...parameters: Parameter[]): Iterable<Row> {
    return this.#reader.prepare(sql).iterate(parameters) as Iterable<Row>;
  }

  /** Resolves when what `write` has run is synced. */
  async transaction<Name extends string>(
    statements: Record<Name, string>,
    write: (run: RunStatement<Name>) => void,
  ): Promise<void> {
    const run = (sql: string, parameters: Parameter[]): unknown => this.#statements.get(sql)?.run(parameters);
    try {
      for (const sql of ['BEGIN IMMEDIATE', ...Object.values<string>(statements)]) {
        if (!this.#statements.has(sql)) this.#statements.set(sql, await this.#writer.prepare(sql));
      }
      run('BEGIN IMMEDIATE', []);
      write((name, ...parameters) => run(statements[name], parameters));
      await this.#writer.exec('COMMIT');
    } catch (error) {
      if (this.#writer.inTransaction) await this.#writer.exec('ROLLBACK');
      throw this.#failed(error);
    }
  }

  /**
   * Whether the disk can take so many more bytes and still have room to work. SQLite needs space even to delete, so
   * a journal that filled its disk to the last block could never be emptied.
   */
  async hasRoomFor(bytes: number): Promise<boolean> {
    // Each byte is written to the log, and from there to the file.
    const needed = 2 * bytes + SPARE_BYTES;
    if (this.#freeBytes() > needed + PLENTY_BYTES) return true;
    const fits = (): boolean => this.#freeBytes() > needed + this.logBytes;
    if (fits()) return true;
    await this.checkpoint();
    await this.shrink(0);
    return fits();
  }

  /** The size of the write-ahead log. */
  get logBytes(): number {
    return statSync(`${this.file}-wal`, { throwIfNoEntry: false })?.size ?? 0;
  }

  /** Gives unused space beyond `slack` bytes back to the file system, a step at a time. */
  async shrink(slack: number): Promise<void> {
    for (let budget = SHRINK_PAGES; budget > 0 && this.#pragma('freelist_count') * PAGE_BYTES > slack; ) {
      await this.checkpoint();
      // Pages move through the log, so on a nearly full disk the steps must begin small.
      const pages = Math.min(budget, Math.max(1, Math.floor(this.#freeBytes() / PAGE_BYTES / 4)));
      // The driver takes only the first step of a statement, and each step frees one page.
      await this.#writer.exec(`BEGIN; ${'PRAGMA incremental_vacuum(1);'.repeat(pages)} COMMIT`).catch(async (error) => {
        if (this.#writer.inTransaction) await this.#writer.exec('ROLLBACK');
        throw error;
      });
      await this.checkpoint();
      budget -= pages;
    }
  }

  checkpoint(): Promise<void> {
    return this.#writer.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  }

  close(): void {
    this.#queries.clear();
    this.#statements.clear();
    this.#writer.close();
    this.#reader.close();
  }

  #migrate(migrations: readonly string[]): void {
    const version = this.#pragma('user_version');
    if (version > migrations.length) throw newerFormat(this.file, version, migrations);
    const [verdict] = this.all<{ quick_check: string }>('PRAGMA quick_check(1)');
    if (verdict?.quick_check !== 'ok') throw new Damaged(verdict?.quick_check.replaceAll('\n', ' '));
    if (version === 0) this.#reader.exec(`PRAGMA page_size = ${PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL`);
    this.#reader.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL');
    const missing = migrations.slice(version).join(';\n');
    if (missing) this.#reader.exec(`BEGIN; ${missing}; PRAGMA user_version = ${migrations.length}; COMMIT`);
  }

  #freeBytes(): number {
    const { bavail, bsize } = statfsSync(path.dirname(this.file));
    return bavail * bsize;
  }

  #pragma(name: string): number {
    return this.all<Record<string, number>>(`PRAGMA ${name}`)[0]?.[name] ?? 0;
  }

  #failed(error: unknown): unknown {
    // The driver would repeat the error at the statement's next use.
    this.#queries.clear();
    this.#statements.clear();
    if (isDamage(error)) this.onDamage?.(error);
    return error;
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
