import type { HeldBlobs } from '../journal/blobs.js';
import type { State } from './state.js';
import type { StateRecord } from './table.js';

/** The changes that one rule makes for one event. They reach the state together with its deliveries, or not at all. */
export class Transaction {
  readonly #changes = new Map<string, Map<string, StateRecord | undefined>>();
  #blobs: HeldBlobs | undefined;

  constructor(private readonly state: State) {}

  /** Where the large values of its records go. */
  get blobs(): HeldBlobs {
    this.#blobs ??= this.state.journal.blobs.hold();
    return this.#blobs;
  }

  get hasChanges(): boolean {
    return this.#changes.size > 0;
  }

  get<R extends StateRecord>(table: string, key: string): R | undefined {
    const changes = this.#changes.get(table);
    return changes?.has(key) ? (changes.get(key) as R | undefined) : this.state.get<R>(table, key);
  }

  /** The records whose keys are from `from` up to but not including `to`, in the order of their keys. */
  range<R extends StateRecord>(table: string, from: string, to: string): [key: string, record: R][] {
    const records = new Map(this.state.range<R>(table, from, to));
    for (const [key, record] of this.#changes.get(table) ?? []) {
      if (!record) records.delete(key);
      else if (key >= from && key < to) records.set(key, record as R);
    }
    return [...records].sort(([a], [b]) => (a < b ? -1 : 1));
  }

  /** Undefined deletes the record. */
  set(table: string, key: string, record: StateRecord | undefined): void {
    if (!this.#changes.get(table)?.set(key, record)) this.#changes.set(table, new Map([[key, record]]));
  }

  apply(): void {
    this.#blobs?.offer();
    for (const [table, changes] of this.#changes) {
      for (const [key, record] of changes) {
        if (record) this.state.set(table, key, record);
        else this.state.delete(table, key);
      }
    }
  }
}
