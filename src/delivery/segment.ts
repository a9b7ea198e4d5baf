import type { SegmentRow } from '../journal/commit.js';
import type { Receipt } from '../journal/receipt.js';
import { type BlobStore, restoreDelivery, type StoredDelivery } from '../message/codec.js';
import { Data } from '../message/data.js';
import type { Delivery } from '../message/delivery.js';
import { Message } from '../message/message.js';

/** A delivery in its backlog. */
export class Entry {
  state: 'waiting' | 'sending' | 'done' = 'waiting';
  /** Sends that ended as `failed`. They are counted afresh after a restart. */
  attempts = 0;
  /** Undefined until a commit takes the delivery. */
  segment: Segment | undefined;

  constructor(
    readonly delivery: Delivery,
    /** Its share of the backlog's size. */
    public bytes: number,
    /** Of the message that is not safe until this delivery is. */
    readonly receipt?: Receipt | undefined,
    /** The commit with the change of state that caused it. It is not sent before that. */
    readonly afterCommit = 0,
    /** When it was queued, on the monotonic clock. */
    readonly since = 0,
  ) {}
}

/** SQLite cannot tell when the text of a row is damaged. It goes to the dead letters, so that its queue can go on. */
function readDeliveries({ target, body, count, done }: SegmentRow, blobs: BlobStore): Delivery[] {
  try {
    const stored: StoredDelivery[] = JSON.parse(body);
    return Array.from({ length: count }, (_, index) => restoreDelivery(stored[index] as StoredDelivery, target, blobs));
  } catch {
    const refusal = 'its row of the journal is damaged; the first such letter holds what is left of the row';
    return Array.from({ length: count }, (_, index) => {
      const message = new Message('', index === (done?.indexOf('0') ?? 0) ? body : '', Date.now());
      const { time, payload } = message;
      return { target, rule: '', time, data: new Data(message), body: payload, formatted: false, refusal };
    });
  }
}

/** Deliveries for one target that share a row of the journal, since rows cost more than bytes. */
export class Segment {
  readonly id: number;
  readonly bytes: number;
  /** How many of the entries are not done. */
  remaining: number;
  /** The index of the first that is not done. */
  head = 0;
  /** The commit that must be written before its progress can be written alone. */
  progressAfter = 0;

  constructor(
    row: SegmentRow,
    readonly entries: readonly Entry[],
    /** The blobs that the row refers to. */
    readonly blobs: readonly number[],
  ) {
    this.id = row.id;
    this.bytes = row.bytes;
    this.remaining = entries.length;
    for (const [index, entry] of entries.entries()) {
      entry.segment = this;
      entry.bytes = Math.floor(row.bytes / row.count);
      if (row.done?.[index] === '1') this.finish(entry);
    }
  }

  static read(row: SegmentRow, blobs: BlobStore, blobIds: readonly number[]): Segment {
    const entries = readDeliveries(row, blobs).map((delivery) => new Entry(delivery, 0));
    return new Segment(row, entries, blobIds);
  }

  /** A 0 or 1 for each entry. */
  get done(): string {
    return this.entries.map(({ state }) => (state === 'done' ? '1' : '0')).join('');
  }

  /** How many of the remaining entries have a fallback. */
  get movable(): number {
    return this.entries.reduce((sum, { state, delivery }) => sum + (state !== 'done' && delivery.fallback ? 1 : 0), 0);
  }

  finish(entry: Entry): void {
    entry.state = 'done';
    this.remaining--;
    while (this.entries[this.head]?.state === 'done') this.head++;
  }
}
