import type { Commit, DeadLetter, DeadLetterRow, SegmentRow } from './commit.js';
import type { LetterQuery, Store, StoredTotals } from './store.js';

function highest(ids: Iterable<number>): number {
  let last = 0;
  for (const id of ids) last = Math.max(last, id);
  return last;
}

function remainingIn({ count, done }: SegmentRow): number {
  return done ? done.replaceAll('1', '').length : count;
}

/** A store for trials, for a daemon without a state folder, and for an owner's copy of what its group has in Redis. */
export class MemoryStore implements Store {
  protected readonly recordsByTable = new Map<string, Map<string, string>>();
  /** In the order of their ids. */
  protected readonly segments = new Map<number, SegmentRow>();
  protected readonly blobs = new Map<number, { users: number; content: Buffer }>();
  readonly #letters = new Map<number, DeadLetterRow>();

  lastIds(): ReturnType<Store['lastIds']> {
    return {
      segment: highest(this.segments.keys()),
      letter: highest(this.#letters.keys()),
      blob: highest(this.blobs.keys()),
    };
  }

  tables(): string[] {
    return [...this.recordsByTable.keys()];
  }

  records(table: string): Iterable<[key: string, json: string]> {
    return this.recordsByTable.get(table) ?? [];
  }

  backlogs(): ReturnType<Store['backlogs']> {
    const totals = new Map<string, StoredTotals & { movable: number }>();
    for (const row of this.segments.values()) {
      const total = totals.get(row.target) ?? { target: row.target, count: 0, bytes: 0, movable: 0 };
      total.count += remainingIn(row);
      total.bytes += remainingIn(row) * Math.floor(row.bytes / row.count);
      total.movable += row.movable;
      totals.set(row.target, total);
    }
    return [...totals.values()];
  }

  segmentAfter(target: string, id: number, onlyMovable: boolean): SegmentRow | undefined {
    for (const row of this.segments.values()) {
      if (row.id > id && row.target === target && (row.movable > 0 || !onlyMovable)) return row;
    }
    return undefined;
  }

  blob(id: number): Buffer | undefined {
    return this.blobs.get(id)?.content;
  }

  letterTotals(): StoredTotals[] {
    return Array.from(this.#letters.values(), ({ target, bytes }) => ({ target, bytes, count: 1 }));
  }

  letters({ targets, from = 0, to = Number.POSITIVE_INFINITY, newestFirst, limit }: LetterQuery): DeadLetter[] {
    const chosen = [...this.#letters.values()].filter(
      ({ id, target }) => id >= from && id <= to && (targets?.includes(target) ?? true),
    );
    return (newestFirst ? chosen.reverse() : chosen).slice(0, limit);
  }

  letterBody(id: number): string | undefined {
    return this.#letters.get(id)?.body;
  }

  async write(commit: Commit): Promise<void> {
    this.apply(commit);
  }

  protected apply(commit: Commit): void {
    for (const [table, changes] of commit.records) {
      const records = this.recordsByTable.get(table) ?? new Map<string, string>();
      for (const [key, json] of changes) {
        if (json === undefined) records.delete(key);
        else records.set(key, json);
      }
      if (records.size > 0) this.recordsByTable.set(table, records);
      else this.recordsByTable.delete(table);
    }
    for (const [id, row] of commit.segments) this.segments.set(id, row);
    for (const [id, { done, movable }] of commit.progress) {
      const row = this.segments.get(id);
      if (row && done !== undefined) this.segments.set(id, { ...row, done, movable });
      else this.segments.delete(id);
    }
    for (const [id, letter] of commit.letters) {
      if (letter) this.#letters.set(id, letter);
      else this.#letters.delete(id);
    }
    for (const [id, content] of commit.blobs) if (!this.blobs.has(id)) this.blobs.set(id, { users: 0, content });
    for (const [id, count] of commit.blobChanges()) {
      const blob = this.blobs.get(id);
      if (blob) blob.users += count;
      if (blob && blob.users <= 0) this.blobs.delete(id);
    }
  }
}
