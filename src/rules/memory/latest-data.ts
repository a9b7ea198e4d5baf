// What an alert keeps so that it can be evaluated again when a topic of its `last()` changes.
import { restoreData, type StoredData, storeData } from '../../message/codec.js';
import type { Message } from '../../message/message.js';
import { TopicIndex } from '../../message/topics.js';
import type { StateRecord } from '../../state/table.js';
import type { Draft } from '../compile/draft.js';
import type { Pattern } from '../compile/pattern.js';
import type { Run } from '../run.js';
import { RuleItem, type RuleTable, type Step } from '../step.js';
import { keyedTable, shortened } from '../steps/key.js';

interface Latest extends StateRecord {
  data: StoredData;
}

export class LatestData {
  readonly #latest: RuleTable<Latest>;
  /** Keyed by a topic and a key that has asked for it. One that no longer does only costs a needless evaluation. */
  readonly #readers: RuleTable;
  readonly #topics = new TopicIndex<true>();

  constructor(draft: Draft, pattern: Pattern | undefined) {
    this.#topics.add(pattern?.filter ?? '#', true);
    this.#latest = {
      name: keyedTable(draft, 'latest'),
      fits: ({ data }) => this.#topics.match(data.topic).length > 0,
    };
    this.#readers = { name: keyedTable(draft, 'readers') };
  }

  /**
   * Keeps each key's data as it is at this step. `later` are the steps from here up to the alert, which must not wait.
   * They are run for all keys when the rules are loaded, since an edit may have changed the topics that a key asks for.
   */
  keepStep(later: readonly Step[]): Step {
    const seed = (run: Run): void => {
      for (const [key, record] of run.context.state.records<Latest>(this.#latest.name)) {
        run.item = restored(key, record, run);
        for (const step of later) void step.apply(run.item, run);
      }
    };
    return {
      tables: [this.#latest, { ...this.#readers, seed }],
      apply: ({ key, data }, run) => {
        const isOutdated = run.lateSince !== undefined && run.lateSince < (run.recall(this.#latest, key)?.at ?? 0);
        if (!isOutdated) run.remember(this.#latest, key, { at: run.time, data: storeData(data, run.blobs) });
        return undefined;
      },
    };
  }

  noteReader(topic: string, key: string, run: Run): void {
    const reader = `${shortened(topic)}\n${key}`;
    if (!run.recall(this.#readers, reader)) run.remember(this.#readers, reader, { at: run.time });
  }

  /** An item for each key that has asked for this message's topic, except one that has just had the message itself. */
  readersOf(message: Message, run: Run): RuleItem[] {
    const prefix = `${shortened(message.topic)}\n`;
    return run.recallAll(this.#readers, prefix).flatMap(([reader]) => {
      const key = reader.slice(prefix.length);
      const record = run.recall(this.#latest, key);
      if (!record) run.forget(this.#readers, reader);
      const item = record && restored(key, record, run);
      return !item || isSameMessage(item.data.message, message) ? [] : item;
    });
  }
}

/** Several messages may arrive on one topic within a millisecond. */
function isSameMessage(a: Message, b: Message): boolean {
  return a.topic === b.topic && a.time === b.time && Buffer.from(a.payload).equals(Buffer.from(b.payload));
}

function restored(key: string, { data }: Latest, run: Run): RuleItem {
  const item = new RuleItem(restoreData(data, run.blobs), 'message', key);
  item.isRepeat = true;
  return item;
}
