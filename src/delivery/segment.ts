import { restoreDelivery, type StoredDelivery, storeDelivery } from '../message/codec.js';
import { Data } from '../message/data.js';
import type { Delivery } from '../message/delivery.js';
import { Message } from '../message/message.js';

/** A delivery in its backlog. */
export interface Entry {
  readonly delivery: Delivery;
  readonly segment: Segment;
  state: 'waiting' | 'taken' | 'done';
  /** Sends that ended as `failed`. They are counted afresh after a restart. */
  attempts: number;
}

/** About what a delivery takes in the journal, known before it is serialised. */
export function estimateBytes({ data: { message }, body, formatted }: Delivery): number {
  return 100 + message.topic.length + message.payload.length + (formatted ? body.length : 0);
}

export interface SegmentRow {
  id: number;
  count: number;
  bytes: number;
  body: string;
  done: string | null;
}

/** SQLite cannot tell when the text of a row is damaged. It goes to the dead letters, so that its lane can go on. */
function readDeliveries(target: string, { body, count, done }: SegmentRow): Delivery[] {
  try {
    const stored: StoredDelivery[] = JSON.parse(body);
    return Array.from({ length: count }, (_, index) => restoreDelivery(stored[index] as StoredDelivery, target));
  } catch {
    const refusal = 'its row of the journal is damaged; the first such letter holds what is left of the row';
    return Array.from({ length: count }, (_, index) => {
      const message = new Message('', index === (done?.indexOf('0') ?? 0) ? body : '', Date.now());
      const { time, payload } = message;
      return { target, rule: '', time, data: new Data(message), body: payload, formatted: false, refusal };
    });
  }
}

/** Deliveries for one target that share a row of the journal. */
export class Segment {
  readonly entries: Entry[];
  /** How many of them are not done. */
  remaining: number;
  /** The first that is not done. */
  head = 0;

  private constructor(
    readonly id: number,
    readonly target: string,
    readonly bytes: number,
    deliveries: Delivery[],
    done = '',
  ) {
    this.entries = deliveries.map((delivery) => ({ delivery, segment: this, state: 'waiting', attempts: 0 }));
    this.remaining = deliveries.length;
    for (const [index, mark] of [...done].entries()) if (mark === '1') this.finish(this.entries[index] as Entry);
  }

  /** A new segment, and the text to store for it. */
  static seal(id: number, target: string, deliveries: Delivery[]): [Segment, string] {
    const body = JSON.stringify(deliveries.map(storeDelivery));
    return [new Segment(id, target, Buffer.byteLength(body), deliveries), body];
  }

  static read(target: string, row: SegmentRow): Segment {
    return new Segment(row.id, target, row.bytes, readDeliveries(target, row), row.done ?? '');
  }

  get bytesPerEntry(): number {
    return Math.floor(this.bytes / this.entries.length);
  }

  /** As the `progress` table keeps it. */
  get done(): string {
    return this.entries.map(({ state }) => (state === 'done' ? '1' : '0')).join('');
  }

  finish(entry: Entry): void {
    entry.state = 'done';
    this.remaining--;
    while (this.entries[this.head]?.state === 'done') this.head++;
  }
}
