import type { Commit } from '../journal/commit.js';
import type { Journal } from '../journal/journal.js';
import type { Receipt } from '../journal/receipt.js';
import type { Delivery } from '../message/delivery.js';
import { deliveryBytes } from '../message/size.js';
import { Entry, type Segment } from './segment.js';
import type { Segments } from './segments.js';

const SEGMENT_ENTRIES = 500;
const SEGMENT_BYTES = 256 * 1024;
/** Beyond this much, all backlogs together keep only their next segment in memory. */
const CACHE_BYTES = 4 * 2 ** 20;

/** What the backlogs of one journal add up to. */
export interface BacklogTotals {
  bytes: number;
  /** The size of the segments in memory. */
  cachedBytes: number;
  /** The backlogs with entries that are not on disk. */
  unwritten: Set<Backlog>;
}

/**
 * What waits for one target, oldest first. It has four parts: segments in memory, segments that are only on disk,
 * segments that are being written, and fresh entries. A target that keeps up has only the last.
 */
export class Backlog {
  count: number;
  bytes: number;
  /** How many entries have a fallback. */
  movable: number;
  readonly #loaded = new Set<Segment>();
  /** How many entries are only on disk. They are in the segments after `#lastLoaded`. */
  #onDisk: number;
  #lastLoaded = 0;
  readonly #writing: Segment[] = [];
  readonly #fresh = new Set<Entry>();
  #newest: Delivery | undefined;

  constructor(
    readonly target: string,
    private readonly journal: Journal,
    private readonly segments: Segments,
    private readonly totals: BacklogTotals,
    stored = { count: 0, bytes: 0, movable: 0 },
  ) {
    this.count = this.#onDisk = stored.count;
    this.bytes = stored.bytes;
    this.movable = stored.movable;
    totals.bytes += stored.bytes;
  }

  /** Since when its oldest fresh entry has waited, on the monotonic clock. */
  get unwrittenSince(): number {
    const [oldest] = this.#fresh;
    return oldest?.since ?? Number.POSITIVE_INFINITY;
  }

  push(delivery: Delivery, receipt?: Receipt, afterCommit = 0): void {
    const bytes = deliveryBytes(delivery, this.#newest);
    this.#newest = delivery;
    this.#fresh.add(new Entry(delivery, bytes, receipt, afterCommit, performance.now()));
    this.count++;
    if (delivery.fallback) this.movable++;
    this.#grow(bytes);
    receipt?.hold();
    this.totals.unwritten.add(this);
    this.journal.addUnwritten(bytes);
  }

  /** With `hasConsequence`, the removal is stored only together with the changes that are made along with it. */
  remove(entry: Entry, hasConsequence = false): void {
    const { segment } = entry;
    this.count--;
    if (entry.delivery.fallback) this.movable--;
    this.#grow(-entry.bytes);
    if (segment) {
      segment.finish(entry);
      this.segments.progressed(segment, hasConsequence);
      if (this.#loaded.has(segment)) this.#unloadIfDone(segment);
      else if (!this.#writing.includes(segment)) this.#onDisk--;
    } else {
      entry.state = 'done';
      this.#fresh.delete(entry);
      this.journal.addUnwritten(-entry.bytes);
    }
    if (this.#fresh.size === 0) this.#newest = undefined;
    entry.receipt?.release();
  }

  /** The entries that are not done, oldest first. Segments are read as they are reached, and stay in memory. */
  *entries(): Generator<Entry> {
    for (const segment of this.#loaded) yield* remainingIn(segment);
    for (let segment = this.#loadNext(); segment; segment = this.#loadNext()) yield* remainingIn(segment);
    yield* this.#fresh;
  }

  /** The entries that have a fallback, oldest first. Only their segments are read, and those do not stay in memory. */
  *movableEntries(): Generator<Entry> {
    for (const segment of this.#segmentsWithFallbacks()) {
      for (const entry of remainingIn(segment)) if (entry.delivery.fallback) yield entry;
    }
    for (const entry of this.#fresh) if (entry.delivery.fallback) yield entry;
  }

  oldest(state?: Entry['state']): Entry | undefined {
    for (const entry of this.entries()) if (entry.state === (state ?? entry.state)) return entry;
    return undefined;
  }

  /** Adds the fresh entries to a commit, as segments. */
  seal(commit: Commit): void {
    let entries: Entry[] = [];
    let [bytes, left] = [0, this.#fresh.size];
    for (const entry of this.#fresh) {
      entries.push(entry);
      bytes += entry.bytes;
      if (--left > 0 && entries.length < SEGMENT_ENTRIES && bytes < SEGMENT_BYTES) continue;
      this.#writing.push(this.segments.create(this.target, entries, commit));
      this.#grow(entry.bytes * entries.length - bytes);
      // An entry that is being sent must stay the same object, so its segment and those before it stay in memory.
      if (entries.some(({ state }) => state === 'sending')) while (this.#loadNext());
      [entries, bytes] = [[], 0];
    }
    this.#fresh.clear();
    this.#newest = undefined;
  }

  /** After a commit: keeps the new segments in memory if they are next in line and there is room. */
  written(): void {
    for (const segment of this.#writing.splice(0)) {
      const isNext = this.#onDisk === 0 && (this.#loaded.size === 0 || this.totals.cachedBytes < CACHE_BYTES);
      if (isNext) this.#load(segment);
      else this.#onDisk += segment.remaining;
    }
    if (this.#fresh.size === 0) this.totals.unwritten.delete(this);
  }

  *#segmentsWithFallbacks(): Generator<Segment> {
    yield* this.#loaded;
    const firstUnwritten = this.#writing[0]?.id ?? Number.POSITIVE_INFINITY;
    let segment = this.#read(this.#lastLoaded, true);
    for (; segment && segment.id < firstUnwritten; segment = this.#read(segment.id, true)) yield segment;
    yield* this.#writing;
  }

  #read(after: number, onlyMovable: boolean): Segment | undefined {
    const found = this.#onDisk > 0 ? this.segments.readAfter(this.target, after, onlyMovable) : undefined;
    this.movable += found?.miscounted ?? 0;
    return found?.segment;
  }

  #loadNext(): Segment | undefined {
    const stored = this.#read(this.#lastLoaded, false);
    this.#onDisk -= stored?.remaining ?? 0;
    const segment = stored ?? this.#writing.shift();
    if (segment) this.#load(segment);
    return segment;
  }

  #load(segment: Segment): void {
    this.#loaded.add(segment);
    this.#lastLoaded = segment.id;
    this.totals.cachedBytes += segment.bytes;
    this.#unloadIfDone(segment);
  }

  #unloadIfDone(segment: Segment): void {
    if (segment.remaining > 0) return;
    this.#loaded.delete(segment);
    this.totals.cachedBytes -= segment.bytes;
  }

  #grow(bytes: number): void {
    this.bytes += bytes;
    this.totals.bytes += bytes;
  }
}

function* remainingIn({ entries, head }: Segment): Generator<Entry> {
  for (let index = head; index < entries.length; index++) {
    const entry = entries[index] as Entry;
    if (entry.state !== 'done') yield entry;
  }
}
