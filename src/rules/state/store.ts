import type { Logger } from '../../base/logger.js';
import { readScopeName } from './scopes.js';
import { type Timer, TimerHeap } from './timer-heap.js';

const MAX_KEYS = 100_000;
/** Finding the oldest key of a Map is slow after many deletions, so it is not done for every new one. */
const FORGOTTEN_AT_ONCE = 100;
const NONE: readonly string[] = [];

export interface Timed {
  /** The moment that its timer counts from, in milliseconds since 1970. */
  at: number;
}

/** How the current rules treat the records of a scope. */
export interface Schedule {
  unlimited: boolean;
  due: ((record: Timed) => number | undefined) | undefined;
}

interface Table {
  scope: string;
  /** Least recently set first. */
  entries: Map<string, Entry>;
  schedule?: Schedule | undefined;
  warned?: boolean;
}

interface Entry extends Timer {
  table: Table;
  key: string;
  /** As it is saved. One string takes much less memory than the objects in it. */
  json: string;
}

function recordOf<R extends Timed>({ json }: { json: string }): R {
  return JSON.parse(json);
}

/** The records of all rules in memory, each with at most one timer. Saving them is up to whoever changes them. */
export class Store {
  readonly #tables = new Map<string, Table>();
  readonly #timers = new TimerHeap<Entry>();

  constructor(
    private readonly log: Logger,
    /** Told of every timer that is set. */
    private readonly onTimer: (due: number) => void,
  ) {}

  get nextDue(): number {
    return this.#timers.first?.due ?? Number.POSITIVE_INFINITY;
  }

  scopes(): string[] {
    return [...this.#tables.values()].filter(({ entries }) => entries.size > 0).map(({ scope }) => scope);
  }

  get<R extends Timed>(scope: string, key: string): R | undefined {
    const entry = this.#tables.get(scope)?.entries.get(key);
    return entry && recordOf<R>(entry);
  }

  *records<R extends Timed>(scope: string): Generator<[key: string, record: R]> {
    for (const entry of this.#tables.get(scope)?.entries.values() ?? []) yield [entry.key, recordOf<R>(entry)];
  }

  /** Returns the keys that must be deleted to make room. */
  set(scope: string, key: string, json: string): readonly string[] {
    const table = this.#put(scope, key, json);
    return table.entries.size > MAX_KEYS && !table.schedule?.unlimited ? this.#oldest(table) : NONE;
  }

  delete(scope: string, key: string): boolean {
    const entry = this.#tables.get(scope)?.entries.get(key);
    if (entry) this.#timers.clear(entry);
    return entry?.table.entries.delete(key) ?? false;
  }

  /** Takes over a record as it was saved, or with undefined its deletion. */
  restore(scope: string, key: string, json: string | undefined): void {
    if (json === undefined) this.delete(scope, key);
    else this.#put(scope, key, json);
  }

  /** Takes over these records, which are in no order, in place of all present ones. */
  replace(saved: readonly (readonly [scope: string, key: string, json: string | undefined])[]): void {
    for (const { table, key } of this.#entries()) this.delete(table.scope, key);
    const records = saved.flatMap(([scope, key, json]) =>
      json ? { scope, key, json, at: recordOf({ json }).at } : [],
    );
    for (const { scope, key, json } of records.sort((a, b) => a.at - b.at)) this.#put(scope, key, json);
    this.reschedule();
  }

  /** Scopes that get no schedule keep their records, without timers. */
  setSchedules(schedules: ReadonlyMap<string, Schedule>): void {
    for (const scope of schedules.keys()) this.#table(scope);
    for (const table of this.#tables.values()) table.schedule = schedules.get(table.scope);
    this.reschedule();
  }

  /** Works out all timers again, after something else than their records has changed. */
  reschedule(): void {
    for (const entry of this.#entries()) this.#schedule(entry);
  }

  /** Brings moments that lie in the future back to now, after the clock was set back. */
  rewind(now: number): void {
    for (const entry of this.#entries()) {
      const record = recordOf(entry);
      if (record.at > now) entry.json = JSON.stringify({ ...record, at: now });
      this.#schedule(entry);
    }
  }

  /** Takes the earliest timer off the heap, if it is due. */
  takeDue(now: number): { scope: string; key: string } | undefined {
    const entry = this.#timers.first;
    if (!entry || entry.due > now) return undefined;
    this.#timers.clear(entry);
    return { scope: entry.table.scope, key: entry.key };
  }

  /** The record, if it is still due. Otherwise its timer is set again. */
  confirmDue(scope: string, key: string, now: number): Timed | undefined {
    const entry = this.#tables.get(scope)?.entries.get(key);
    if (!entry) return undefined;
    const record = recordOf(entry);
    if ((entry.table.schedule?.due?.(record) ?? Number.POSITIVE_INFINITY) <= now) return record;
    this.#schedule(entry);
    return undefined;
  }

  *#entries(): Generator<Entry> {
    for (const { entries } of this.#tables.values()) yield* entries.values();
  }

  #table(scope: string): Table {
    let table = this.#tables.get(scope);
    if (!table) {
      table = { scope, entries: new Map() };
      this.#tables.set(scope, table);
    }
    return table;
  }

  #put(scope: string, key: string, json: string): Table {
    const table = this.#table(scope);
    const entry = table.entries.get(key) ?? { table, key, json, due: 0, slot: -1 };
    entry.json = json;
    table.entries.delete(key);
    table.entries.set(entry.key, entry);
    this.#schedule(entry);
    return table;
  }

  #schedule(entry: Entry): void {
    const due = entry.table.schedule?.due?.(recordOf(entry));
    if (due === undefined) this.#timers.clear(entry);
    else {
      this.#timers.set(entry, due);
      this.onTimer(due);
    }
  }

  #oldest(table: Table): string[] {
    if (!table.warned) {
      const { rule } = readScopeName(table.scope) ?? {};
      this.log.warn(`[${rule}] has more than ${MAX_KEYS} keys, and forgets the oldest from now on; check its key`);
      table.warned = true;
    }
    const keys = table.entries.keys();
    return Array.from({ length: FORGOTTEN_AT_ONCE }, () => keys.next().value as string);
  }
}
