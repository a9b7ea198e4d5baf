import type { Delivery } from '../message/delivery.js';
import { type Entry, estimateBytes, type Segment } from './segment.js';
import type { SegmentStore } from './segment-store.js';

const SEGMENT_ENTRIES = 500;
const SEGMENT_BYTES = 256 * 1024;

export interface Amount {
  count: number;
  bytes: number;
}

/**
 * What waits for one target, oldest first. It has four parts: segments in memory, segments that are only on disk,
 * segments that could not be written yet, and deliveries that await the next commit. A target that keeps up never
 * has the second, so nothing is read back for it.
 */
export class Backlog {
  count: number;
  bytes: number;
  readonly #loaded: Segment[] = [];
  /** Deliveries that are only on disk. They are in the segments after `#lastLoaded`. */
  #onDisk: number;
  #lastLoaded = 0;
  readonly #unwritten: Segment[] = [];
  #fresh: Delivery[] = [];

  constructor(
    readonly target: string,
    private readonly store: SegmentStore,
    stored: Amount = { count: 0, bytes: 0 },
  ) {
    this.count = this.#onDisk = stored.count;
    this.bytes = stored.bytes;
    store.queuedBytes += stored.bytes;
  }

  push(delivery: Delivery): void {
    this.#fresh.push(delivery);
    this.#grow(1, estimateBytes(delivery));
  }

  /** Turns what was pushed into segments for the commit. From then on it can be taken. */
  seal(): void {
    let [start, bytes] = [0, 0];
    for (const [index, delivery] of this.#fresh.entries()) {
      bytes += estimateBytes(delivery);
      const end = index + 1;
      if (end < this.#fresh.length && end - start < SEGMENT_ENTRIES && bytes < SEGMENT_BYTES) continue;
      const segment = this.store.create(this.target, this.#fresh.slice(start, end));
      this.#unwritten.push(segment);
      this.#grow(0, segment.bytesPerEntry * segment.remaining - bytes);
      [start, bytes] = [end, 0];
    }
    this.#fresh = [];
  }

  /** After a commit: keeps the new segments in memory if they are next in line and there is room. */
  written(): void {
    for (const segment of this.#unwritten.splice(0)) {
      if (this.#onDisk === 0 && (this.#loaded.length === 0 || this.store.hasCacheRoom)) this.#load(segment);
      else this.#onDisk += segment.remaining;
    }
  }

  /** The oldest entries that are waiting, up to a limit but at least one. Each must be released or removed. */
  take(limit: Amount): Entry[] {
    const taken: Entry[] = [];
    let bytes = 0;
    for (let position = 0; position < this.#loaded.length || this.#loadNext(); position++) {
      const { entries, head } = this.#loaded[position] as Segment;
      for (let index = head; index < entries.length; index++) {
        const entry = entries[index] as Entry;
        if (entry.state !== 'waiting') continue;
        bytes += estimateBytes(entry.delivery);
        if (taken.length > 0 && bytes > limit.bytes) return taken;
        entry.state = 'taken';
        if (taken.push(entry) >= limit.count) return taken;
      }
    }
    return taken;
  }

  /** Puts an entry back in its place. */
  release(entry: Entry): void {
    entry.state = 'waiting';
  }

  /** With `replaced`, the removal is stored only together with the dead letter or fallback that takes its place. */
  remove(entry: Entry, replaced = false): void {
    const { segment } = entry;
    segment.finish(entry);
    this.#grow(-1, -segment.bytesPerEntry);
    this.store.progressed(segment, replaced);
    if (segment.remaining > 0) return;
    this.#loaded.splice(this.#loaded.indexOf(segment), 1);
    this.store.cachedBytes -= segment.bytes;
  }

  /** The waiting entries that are in memory. */
  waiting(): Entry[] {
    return this.#loaded.flatMap(({ entries }) => entries.filter(({ state }) => state === 'waiting'));
  }

  oldest(): Delivery | undefined {
    if (this.#loaded.length === 0) this.#loadNext();
    const [segment] = this.#loaded;
    return segment ? segment.entries[segment.head]?.delivery : this.#fresh[0];
  }

  #loadNext(): boolean {
    const segment = this.#onDisk > 0 ? this.store.readAfter(this.target, this.#lastLoaded) : this.#unwritten.shift();
    if (!segment) return false;
    if (this.#onDisk > 0) this.#onDisk -= segment.remaining;
    this.#load(segment);
    return true;
  }

  #load(segment: Segment): void {
    this.#loaded.push(segment);
    this.#lastLoaded = segment.id;
    this.store.cachedBytes += segment.bytes;
  }

  #grow(count: number, bytes: number): void {
    this.count += count;
    this.bytes += bytes;
    this.store.queuedBytes += bytes;
  }
}
