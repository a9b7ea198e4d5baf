import { blobsIn } from '../journal/blobs.js';
import type { Timer } from './timer-heap.js';

/** About what a record takes in memory beside its key and text. */
const ROW_BYTES = 150;

export interface StateRecord {
  /** The moment that its timer counts from, in milliseconds since 1970. */
  at: number;
}

/** How the records of a table are treated. */
export interface TablePolicy<R extends StateRecord = StateRecord> {
  /** When the record needs attention, if ever. A record with several timers gives the earliest. */
  due?(record: R): number | undefined;
  /** True for a record that is forgotten to make room only when no other is left. */
  isVital?(record: R): boolean;
  /** True for a table that bounds itself, and never loses a record to make room. */
  boundsItself?: boolean | undefined;
}

export interface StateRow extends Timer {
  table: StateTable;
  key: string;
  /** As it is stored. One string takes much less memory than the objects in it. */
  json: string;
  /** Only of a row that `peek` has read. */
  parsed?: StateRecord;
}

/** The records of one name, by key. */
export class StateTable {
  policy: TablePolicy = {};
  /** With the blobs that its records refer to, each counted once. */
  bytes = 0;
  /** Each holds the least recently set first. */
  readonly ordinary = new Map<string, StateRow>();
  readonly vital = new Map<string, StateRow>();
  readonly #blobUsers = new Map<number, number>();
  /** Made by the first read of a range. It may hold keys that have been deleted since. */
  #sorted: string[] | undefined;

  constructor(readonly name: string) {}

  get size(): number {
    return this.ordinary.size + this.vital.size;
  }

  get(key: string): StateRow | undefined {
    return this.ordinary.get(key) ?? this.vital.get(key);
  }

  rows(): StateRow[] {
    return [...this.ordinary.values(), ...this.vital.values()];
  }

  /** The rows whose keys are from `from` up to but not including `to`, in the order of their keys. */
  range(from: string, to: string): StateRow[] {
    this.#sorted ??= this.rows()
      .map(({ key }) => key)
      .sort();
    const keys = this.#sorted.slice(position(this.#sorted, from), position(this.#sorted, to));
    return keys.flatMap((key) => this.get(key) ?? []);
  }

  put(key: string, json: string, isVital: boolean): StateRow {
    const known = this.get(key);
    if (known) this.#unlink(known);
    else if (this.#sorted) insert(this.#sorted, key);
    const row = known ?? { table: this, key, json, due: 0, slot: -1 };
    row.json = json;
    (isVital ? this.vital : this.ordinary).set(row.key, row);
    this.#count(row, 1);
    return row;
  }

  delete(row: StateRow): void {
    this.#unlink(row);
    if (this.#sorted && this.#sorted.length > 2 * this.size) this.#sorted = undefined;
  }

  #unlink(row: StateRow): void {
    if (!this.ordinary.delete(row.key)) this.vital.delete(row.key);
    this.#count(row, -1);
  }

  #count({ key, json }: StateRow, sign: 1 | -1): void {
    this.bytes += sign * (ROW_BYTES + key.length + json.length);
    for (const [id, bytes] of blobsIn(json)) {
      const before = this.#blobUsers.get(id) ?? 0;
      if (before + sign === 0) this.#blobUsers.delete(id);
      else this.#blobUsers.set(id, before + sign);
      if (before === 0 || before + sign === 0) this.bytes += sign * bytes;
    }
  }
}

/** The index of the first key that is not before `key`. */
function position(sorted: readonly string[], key: string): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((sorted[middle] as string) < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

function insert(sorted: string[], key: string): void {
  const at = position(sorted, key);
  if (sorted[at] !== key) sorted.splice(at, 0, key);
}
