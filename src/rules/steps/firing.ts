// What `when` alerts and `silent_for` have in common: once one is due it fires, waits for the rule's hours, repeats and clears.
import { type AlertRecord, fired } from '../../alerts/alert.js';
import { restoreData } from '../../message/codec.js';
import { TopicIndex } from '../../message/topics.js';
import type { StateRecord } from '../../state/table.js';
import { tableName } from '../../state/table-names.js';
import type { Draft } from '../compile/draft.js';
import type { Pattern } from '../compile/pattern.js';
import type { Run, RunContext } from '../run.js';
import { Drop, RuleItem, type RuleTable, type Verdict } from '../step.js';
import type { Hours } from './hours.js';

/** How long a group keeps the record of a clear alert, by which it knows a late message to be out of date. */
const CLEAR_KEPT_MS = 30 * 24 * 3_600_000;

/** What an alert is compiled from. */
export interface AlertDraft {
  draft: Draft;
  pattern: Pattern | undefined;
  hours: Hours;
}

/** The table of a rule's alerts, one record for each key. */
export class AlertTable<R extends AlertRecord = AlertRecord> implements RuleTable<R> {
  /** Its one record has the id of the rule's last firing, so that ids grow even if the clock goes back. */
  readonly ids: RuleTable<StateRecord & { id: number }>;
  readonly #hours: Hours;
  readonly #repeat: number | undefined;
  readonly #topics: TopicIndex<true> | undefined;

  constructor(
    readonly name: string,
    { draft, pattern, hours }: AlertDraft,
    /** When a pending record fires. */
    private readonly firesAt: (record: R, context: RunContext) => number | undefined,
  ) {
    this.ids = { name: tableName('alert-ids', draft.section.name), boundsItself: true };
    this.#hours = hours;
    this.#repeat = draft.options.repeat;
    if (!pattern) return;
    this.#topics = new TopicIndex();
    this.#topics.add(pattern.filter, true);
  }

  due(record: R, context: RunContext): number | undefined {
    const due = this.#due(record, context);
    return due === undefined ? due : Math.max(due, context.hearing.holdUntil);
  }

  isVital({ since }: R): boolean {
    return since !== undefined;
  }

  wake(key: string, record: R, run: Run): RuleItem[] {
    if (!record.data) {
      run.forget(this, key);
      return [];
    }
    const verdict = this.fire(new RuleItem(restoreData(record.data, run.blobs), 'firing', key), record, run);
    return Array.isArray(verdict) ? verdict : [];
  }

  /** Nothing could ever clear an alert on a topic that the rule does not hear. */
  fits({ data }: R, _key: string, _run: Run): boolean {
    return !data || this.#topics?.match(data.topic).length !== 0;
  }

  /** Why a message must not change its key's alert, if so. */
  outdated(record: R | undefined, run: Run): Drop | undefined {
    const isOlder = run.lateSince !== undefined && run.lateSince < (record?.seen ?? 0);
    return isOlder ? new Drop('alert', 'a newer message has already been handled') : undefined;
  }

  fire(item: RuleItem, record: R, run: Run): Verdict {
    const objection = this.#hours.objection(run.time, run.context);
    const id = record.id ?? this.#nextId(run);
    run.remember(this, item.key, fired(record, objection ? 'held' : 'firing', run.time, id));
    item.kind = 'firing';
    item.alert = { id, routes: record.routes ?? [] };
    if (run.items.length > 1) run.firings = (run.firings ?? new Map()).set(id, item);
    return objection ?? [item];
  }

  /** Turns the item into the end of the record's firing. Whether that is sent is decided by later steps. */
  resolve(item: RuleItem, { id = 0, routes = [] }: R, run: Run): undefined {
    item.kind = 'resolved';
    item.alert = { id, routes, firedBy: run.firings?.get(id) };
  }

  #due(record: R, context: RunContext): number | undefined {
    if (record.phase === 'clear') return record.at + CLEAR_KEPT_MS;
    if (record.phase === 'pending') return this.firesAt(record, context);
    if (record.phase === 'held') return this.#hours.opensAt(record.at, context);
    return this.#repeat === undefined ? undefined : record.at + this.#repeat;
  }

  #nextId(run: Run): number {
    const id = Math.max(Math.floor(run.time), (run.recall(this.ids, 'last')?.id ?? 0) + 1);
    run.remember(this.ids, 'last', { at: run.time, id });
    return id;
  }
}
