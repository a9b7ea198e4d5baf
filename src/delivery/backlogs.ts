import type { Commit } from '../journal/commit.js';
import type { CommitPart, Journal } from '../journal/journal.js';
import { Backlog, type BacklogTotals } from './backlog.js';
import { Segments } from './segments.js';

/** The backlogs of all targets, as one part of the journal's commits. */
export class Backlogs implements CommitPart {
  readonly #byTarget = new Map<string, Backlog>();
  readonly #segments: Segments;
  readonly #totals: BacklogTotals = { bytes: 0, cachedBytes: 0, unwritten: new Set() };

  constructor(private readonly journal: Journal) {
    this.#segments = new Segments(journal);
    for (const { target, ...stored } of journal.store.backlogs()) {
      this.#byTarget.set(target, new Backlog(target, journal, this.#segments, this.#totals, stored));
    }
    journal.join(this);
  }

  /** The size of them all. */
  get bytes(): number {
    return this.#totals.bytes;
  }

  all(): Backlog[] {
    return [...this.#byTarget.values()];
  }

  of(target: string): Backlog {
    let backlog = this.#byTarget.get(target);
    if (!backlog) {
      backlog = new Backlog(target, this.journal, this.#segments, this.#totals);
      this.#byTarget.set(target, backlog);
    }
    return backlog;
  }

  collect(commit: Commit): void {
    for (const backlog of this.#totals.unwritten) backlog.seal(commit);
    this.#segments.collect(commit);
  }

  collectProgress(commit: Commit): void {
    this.#segments.collectProgress(commit);
  }

  concluded(isWritten: boolean): void {
    this.#segments.concluded(isWritten);
    if (this.journal.written === this.journal.next - 1) for (const backlog of this.#totals.unwritten) backlog.written();
  }

  unwrittenSince(): number {
    return Math.min(...Array.from(this.#totals.unwritten, (backlog) => backlog.unwrittenSince));
  }
}
