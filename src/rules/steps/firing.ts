// What `when` alerts and `silent_for` have in common: once one is due it fires, waits for the rule's hours, repeats and clears.
import { restoreData, type StoredData } from '../../message/codec.js';
import { TopicIndex } from '../../message/topics.js';
import type { Draft } from '../compile/draft.js';
import { hasOption } from '../compile/options.js';
import type { Pattern } from '../compile/pattern.js';
import type { Run, Surroundings } from '../run.js';
import { readScopeName } from '../state/scopes.js';
import type { Store, Timed } from '../state/store.js';
import { Drop, Item, type Memory, type Verdict } from '../step.js';
import type { Hours } from './hours.js';

/** `at` is when it entered its phase, or was last repeated. */
export interface AlertRecord extends Timed {
  /** `held` is firing, but waits for the rule's hours or the end of a mute to say so. */
  phase: 'pending' | 'held' | 'firing';
  /** When it began to fire. */
  since?: number | undefined;
  /** Of the latest message. */
  data: StoredData;
}

export interface FiringAlert {
  rule: string;
  key: string;
  topic: string;
  /** In milliseconds since 1970. */
  since: number;
  /** True while it waits for the rule's hours or the end of a mute. */
  held: boolean;
}

export function firingAlerts(store: Store): FiringAlert[] {
  return store.scopes().flatMap((scope) => {
    const name = readScopeName(scope);
    if (name?.kind !== 'alert' && name?.kind !== 'silence') return [];
    return [...store.records<AlertRecord>(scope)].flatMap(([key, { phase, data, since }]) =>
      since === undefined ? [] : { rule: name.rule, key, topic: data.topic, since, held: phase === 'held' },
    );
  });
}

/** What an alert is compiled from. */
export interface AlertDraft {
  draft: Draft;
  pattern: Pattern | undefined;
  hours: Hours;
}

export class Firing<R extends AlertRecord> implements Memory<R> {
  readonly #hours: Hours;
  readonly #repeat: number | undefined;
  readonly #announcesEnd: boolean;
  readonly #topics: TopicIndex<true> | undefined;

  constructor(
    readonly scope: string,
    { draft, pattern, hours }: AlertDraft,
    /** When a pending record fires. */
    private readonly ripensAt: (record: R, surroundings: Surroundings) => number | undefined,
  ) {
    this.#hours = hours;
    this.#repeat = draft.options.repeat;
    this.#announcesEnd = hasOption(draft.section, 'resolved');
    if (!pattern) return;
    this.#topics = new TopicIndex();
    this.#topics.add(pattern.filter, true);
  }

  due(record: R, surroundings: Surroundings): number | undefined {
    if (record.phase === 'pending') return this.ripensAt(record, surroundings);
    if (record.phase === 'held') return this.#hours.opensAt(record.at, surroundings);
    return this.#repeat === undefined ? undefined : record.at + this.#repeat;
  }

  wake(key: string, record: R, run: Run): Item[] {
    const verdict = this.fire(new Item(restoreData(record.data), 'firing', key), record, run);
    return Array.isArray(verdict) ? verdict : [];
  }

  /** Nothing could ever clear an alert on a topic that the rule no longer hears. */
  fits({ data }: R): boolean {
    return this.#topics?.match(data.topic).length !== 0;
  }

  fire(item: Item, record: R, run: Run): Verdict {
    const objection = this.#hours.objection(run.time, run.surroundings);
    const phase = objection ? 'held' : 'firing';
    run.remember(this, item.key, { ...record, at: run.time, phase, since: record.since ?? run.time });
    item.kind = 'firing';
    return objection ?? [item];
  }

  /** Whether `resolved` is sent is decided later, by whether the firing was. */
  clear(item: Item, reason: 'alert' | 'silent_for'): Verdict {
    item.kind = 'resolved';
    return this.#announcesEnd
      ? undefined
      : new Drop(reason, 'the alert has cleared, and the rule has no resolved text');
  }
}
