import { blobsIn } from '../journal/blobs.js';
import type { Commit } from '../journal/commit.js';
import type { Journal } from '../journal/journal.js';
import { storeDelivery } from '../message/codec.js';
import { type Entry, Segment } from './segment.js';

/** Writes and reads the segments of all backlogs. */
export class Segments {
  #lastId: number;
  /** Segments that the store lacks or has an older state of. A read must find these, and not their rows. */
  readonly #ahead = new Map<number, Segment>();
  readonly #progressed = new Set<Segment>();
  /** The segments whose progress is being written. */
  #writing: Segment[] = [];
  /** For each target, the blobs that its newest segment has been charged for. */
  readonly #charged = new Map<string, ReadonlyMap<number, number>>();

  constructor(private readonly journal: Journal) {
    this.#lastId = journal.store.lastIds().segment;
  }

  /** Adds a row with these entries to the commit. */
  create(target: string, entries: readonly Entry[], commit: Commit): Segment {
    const body = JSON.stringify(entries.map(({ delivery }) => storeDelivery(delivery, this.journal.blobs)));
    const blobs = blobsIn(body);
    let bytes = Buffer.byteLength(body);
    for (const [id, size] of blobs) {
      commit.addBlobUsers(id, 1);
      if (!this.#charged.get(target)?.has(id)) bytes += size;
    }
    this.#charged.set(target, blobs);
    const row = { id: ++this.#lastId, target, count: entries.length, bytes, movable: 0, body };
    const segment = new Segment(row, entries, [...blobs.keys()]);
    row.movable = segment.movable;
    segment.progressAfter = this.journal.next;
    commit.segments.set(row.id, row);
    this.#ahead.set(row.id, segment);
    return segment;
  }

  /**
   * A target's first stored segment after an id that has entries left. `miscounted` is how many more of them have a
   * fallback than its row says, which only estimates that for format version 1.
   */
  readAfter(target: string, id: number, onlyMovable: boolean): { segment: Segment; miscounted: number } | undefined {
    const { store, blobs } = this.journal;
    for (let row = store.segmentAfter(target, id, onlyMovable); row; ) {
      const known = this.#ahead.get(row.id);
      if (known?.remaining) return { segment: known, miscounted: 0 };
      if (!known) {
        const segment = Segment.read(row, blobs, [...blobsIn(row.body).keys()]);
        const miscounted = segment.movable - row.movable;
        if (miscounted !== 0) this.progressed(segment, false);
        return { segment, miscounted };
      }
      row = store.segmentAfter(target, row.id, onlyMovable);
    }
    return undefined;
  }

  /** With `hasConsequence`, the progress is written only together with the dead letter, fallback or state that follows. */
  progressed(segment: Segment, hasConsequence: boolean): void {
    if (hasConsequence) segment.progressAfter = this.journal.next;
    this.#ahead.set(segment.id, segment);
    this.#progressed.add(segment);
    this.journal.progressed(hasConsequence);
  }

  collect(commit: Commit): void {
    this.#collect(commit, [...this.#progressed]);
  }

  collectProgress(commit: Commit): void {
    this.#collect(
      commit,
      [...this.#progressed].filter(({ progressAfter }) => progressAfter <= this.journal.written),
    );
  }

  concluded(isWritten: boolean): void {
    if (!isWritten) for (const segment of this.#writing) this.#progressed.add(segment);
    this.#writing = [];
    if (!isWritten) return;
    for (const segment of this.#ahead.values()) {
      if (segment.progressAfter > this.journal.written) continue;
      if (this.#progressed.has(segment)) this.journal.progressed(false);
      else this.#ahead.delete(segment.id);
    }
  }

  #collect(commit: Commit, segments: Segment[]): void {
    for (const segment of segments) {
      const { id, remaining, blobs } = segment;
      this.#progressed.delete(segment);
      // A segment that was delivered while its commit kept failing needs no row any more.
      if (remaining === 0 && commit.segments.delete(id)) {
        for (const blob of blobs) commit.addBlobUsers(blob, -1);
        continue;
      }
      const progress =
        remaining > 0
          ? { done: segment.done, movable: segment.movable, releasedBlobs: [] }
          : { done: undefined, movable: 0, releasedBlobs: blobs };
      commit.progress.set(id, progress);
      this.#writing.push(segment);
    }
  }
}
