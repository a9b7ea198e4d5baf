import { EventEmitter } from 'node:events';
import type { Logger } from '../base/logger.js';
import { formatSize } from '../base/units.js';
import type { Journal } from '../journal/journal.js';
import { type StateRecord, type StateRow, StateTable, type TablePolicy } from './table.js';
import { readTableName } from './table-names.js';
import { TimerHeap } from './timer-heap.js';
import { upgradeState } from './upgrade.js';

const MAX_KEYS = 100_000;
/** Finding the oldest key of a Map is slow after many deletions, so one search makes room for this share of a limit. */
const FORGOTTEN_AT_ONCE = 0.001;

function recordOf<R extends StateRecord>({ json }: { json: string }): R {
  return JSON.parse(json);
}

/** What rules remember: named tables of records, which the journal saves. A record can have a timer. */
export class State extends EventEmitter<{ timer: [due: number] }> {
  maxBytes = Number.POSITIVE_INFINITY;
  bytes = 0;
  /** Grows with each change. */
  version = 0;
  readonly #tables = new Map<string, StateTable>();
  readonly #timers = new TimerHeap<StateRow>();
  readonly #warned = new Set<string>();

  constructor(
    readonly journal: Journal,
    private readonly log: Logger,
  ) {
    super();
    for (const name of journal.store.tables().filter(readTableName)) {
      const rows = Array.from(journal.store.records(name), ([key, json]) => ({ key, json, at: recordOf({ json }).at }));
      const table = this.#table(name);
      for (const { key, json } of rows.sort((a, b) => a.at - b.at)) table.put(key, json, false);
      this.bytes += table.bytes;
    }
    upgradeState(this);
  }

  get nextDue(): number {
    return this.#timers.first?.due ?? Number.POSITIVE_INFINITY;
  }

  /** The names of the tables that have records. */
  tables(): string[] {
    return [...this.#tables.values()].filter(({ size }) => size > 0).map(({ name }) => name);
  }

  get<R extends StateRecord>(table: string, key: string): R | undefined {
    const row = this.#tables.get(table)?.get(key);
    return row && recordOf<R>(row);
  }

  /** As `get`, but the record stays in memory, so that it is parsed only once. The caller must not change it. */
  peek<R extends StateRecord>(table: string, key: string): R | undefined {
    const row = this.#tables.get(table)?.get(key);
    if (!row) return undefined;
    row.parsed ??= recordOf(row);
    return row.parsed as R;
  }

  /** Records may be set and deleted while this is read. */
  *records<R extends StateRecord>(table: string): Generator<[key: string, record: R]> {
    for (const row of this.#tables.get(table)?.rows() ?? []) yield [row.key, recordOf<R>(row)];
  }

  /** The records whose keys are from `from` up to but not including `to`, in the order of their keys. */
  range<R extends StateRecord>(table: string, from: string, to: string): [key: string, record: R][] {
    return (this.#tables.get(table)?.range(from, to) ?? []).map((row) => [row.key, recordOf<R>(row)]);
  }

  /** An `incidental` change is saved only when something else is. */
  set<R extends StateRecord>(name: string, key: string, record: R, incidental = false): void {
    const table = this.#table(name);
    const json = JSON.stringify(record);
    const before = table.get(key)?.json;
    this.journal.countBlobUser(json, 1);
    if (before !== undefined) this.journal.countBlobUser(before, -1);
    this.journal.setRecord(name, key, json, incidental);
    this.bytes -= table.bytes;
    const row = table.put(key, json, table.policy.isVital?.(record) ?? false);
    if (row.parsed) row.parsed = record;
    this.#schedule(row, record);
    this.bytes += table.bytes;
    this.version++;
    if (table.size > MAX_KEYS && !table.policy.boundsItself) this.#limitKeys(table);
    if (this.bytes > this.maxBytes) this.#limitBytes();
  }

  delete(name: string, key: string): void {
    const row = this.#tables.get(name)?.get(key);
    if (!row) return;
    this.journal.countBlobUser(row.json, -1);
    this.journal.setRecord(name, key, undefined);
    this.#timers.clear(row);
    this.bytes -= row.table.bytes;
    row.table.delete(row);
    this.bytes += row.table.bytes;
    this.version++;
  }

  /** A table that gets no policy keeps its records, without timers. */
  setPolicies(policies: ReadonlyMap<string, TablePolicy>): void {
    for (const name of policies.keys()) this.#table(name);
    for (const table of this.#tables.values()) {
      table.policy = policies.get(table.name) ?? {};
      if (table.size === 0 && !policies.has(table.name)) this.#tables.delete(table.name);
      for (const row of table.rows()) {
        const record = recordOf(row);
        this.#schedule(table.put(row.key, row.json, table.policy.isVital?.(record) ?? false), record);
      }
    }
  }

  /** Works out all timers again, after something else than their records has changed. */
  reschedule(): void {
    for (const table of this.#tables.values()) {
      if (table.policy.due) for (const row of table.rows()) this.#schedule(row, recordOf(row));
    }
  }

  /** Brings moments that lie in the future back to now, after the clock was set back. */
  rewind(now: number): void {
    for (const name of this.tables()) {
      for (const [key, record] of this.records(name)) if (record.at > now) this.set(name, key, { ...record, at: now });
    }
    this.reschedule();
  }

  /** Takes the earliest timer off the heap, if it is due. */
  takeDue(now: number): { table: string; key: string } | undefined {
    const row = this.#timers.first;
    if (!row || row.due > now) return undefined;
    this.#timers.clear(row);
    return { table: row.table.name, key: row.key };
  }

  /** The record, if it is still due. Otherwise its timer is set again. */
  confirmDue(table: string, key: string, now: number): StateRecord | undefined {
    const row = this.#tables.get(table)?.get(key);
    if (!row) return undefined;
    const record = recordOf(row);
    if ((row.table.policy.due?.(record) ?? Number.POSITIVE_INFINITY) <= now) return record;
    this.#schedule(row, record);
    return undefined;
  }

  #table(name: string): StateTable {
    let table = this.#tables.get(name);
    if (!table) {
      table = new StateTable(name);
      this.#tables.set(name, table);
    }
    return table;
  }

  #schedule(row: StateRow, record: StateRecord): void {
    const due = row.table.policy.due?.(record);
    if (due === undefined) this.#timers.clear(row);
    else {
      this.#timers.set(row, due);
      this.emit('timer', due);
    }
  }

  #limitKeys(table: StateTable): void {
    this.#warn(table, `has more than ${MAX_KEYS} keys, and forgets the oldest from now on; check its key`);
    const { ordinary, vital } = table;
    const wanted = MAX_KEYS * (1 - FORGOTTEN_AT_ONCE);
    this.#forget(ordinary, () => table.size > wanted);
    this.#forget(vital, () => table.size > MAX_KEYS);
  }

  /** The largest table pays, so that one rule with runaway keys does not cost the others their state. */
  #limitBytes(): void {
    const tables = [...this.#tables.values()].filter(({ policy }) => !policy.boundsItself);
    for (const kind of ['ordinary', 'vital'] as const) {
      for (const table of tables.sort((a, b) => b.bytes - a.bytes)) {
        if (this.bytes <= this.maxBytes) return;
        if (table[kind].size === 0) continue;
        this.#warn(table, `forgets its oldest keys, as the state has reached max_state (${formatSize(this.maxBytes)})`);
        this.#forget(table[kind], () => this.bytes > this.maxBytes * (1 - FORGOTTEN_AT_ONCE));
      }
    }
  }

  #forget(rows: ReadonlyMap<string, StateRow>, needsRoom: () => boolean): void {
    for (const { table, key } of rows.values()) {
      if (!needsRoom()) return;
      this.delete(table.name, key);
    }
  }

  #warn({ name }: StateTable, problem: string): void {
    const text = `[${readTableName(name)?.rule}] ${problem}`;
    if (!this.#warned.has(text)) this.log.warn(text);
    this.#warned.add(text);
  }
}
