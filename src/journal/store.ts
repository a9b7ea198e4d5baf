import type { Commit, DeadLetter, SegmentRow } from './commit.js';

/** What a store holds for one target. */
export interface StoredTotals {
  target: string;
  count: number;
  bytes: number;
}

export interface LetterQuery {
  targets?: readonly string[] | undefined;
  /** The ids to look at, both included. */
  from?: number | undefined;
  to?: number | undefined;
  newestFirst?: boolean;
  limit: number;
}

/** Where a journal keeps its commits: SQLite, Redis or memory. Reads see only what has been written. */
export interface Store {
  /** The highest ids in use. */
  lastIds(): { segment: number; letter: number; blob: number };
  tables(): string[];
  records(table: string): Iterable<[key: string, json: string]>;
  backlogs(): (StoredTotals & { movable: number })[];
  /** A target's first segment after an id. With `onlyMovable`, the first in which a delivery has a fallback. */
  segmentAfter(target: string, id: number, onlyMovable: boolean): SegmentRow | undefined;
  blob(id: number): Buffer | undefined;
  letterTotals(): StoredTotals[];
  letters(query: LetterQuery): DeadLetter[];
  letterBody(id: number): string | undefined;
  /** Writes all or nothing, and resolves once that would survive a power loss. One write runs at a time. */
  write(commit: Commit): Promise<void>;
  /** Gives unused space back. It does not run beside a write. */
  tidy?(isQuiet: boolean): Promise<void>;
  close?(): Promise<void>;
}
