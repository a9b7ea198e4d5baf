// `last()` and `age()`: the latest message on each of the topics that one rule asks for.
import { restoreData, type StoredData, storeData } from '../../message/codec.js';
import { Data } from '../../message/data.js';
import type { Message } from '../../message/message.js';
import { TopicIndex } from '../../message/topics.js';
import type { StateRecord } from '../../state/table.js';
import { tableName } from '../../state/table-names.js';
import { unterminated } from '../../text/encoding.js';
import type { CallArgument } from '../../text/expression.js';
import { repr } from '../../text/print.js';
import { float, type Value } from '../../text/value.js';
import type { Run } from '../run.js';
import type { RuleTable, Step } from '../step.js';
import { shortened } from '../steps/key.js';
import type { MemoryFunction } from './call.js';
import type { LatestData } from './latest-data.js';
import { readTopicTemplate } from './topic-template.js';

/** Keyed by its topic. `at` is when it arrived. */
interface LastMessage extends StateRecord {
  data: StoredData;
}

function contentOf({ json, text }: Message): Value | undefined {
  return json === undefined ? unterminated(text) : (json ?? undefined);
}

function isSame(a: Message['payload'], b: Message['payload']): boolean {
  return typeof a === 'string' || typeof b === 'string' ? a === b : a.equals(b);
}

export class OtherTopics {
  /** What the rule must hear for its calls. */
  readonly filters = new Set<string>();
  readonly #index = new TopicIndex<true>();
  readonly #table: RuleTable<LastMessage>;
  #readsAge = false;

  /** With `latest`, the rule is an alert that is evaluated again when one of the topics changes. */
  constructor(
    rule: string,
    private readonly latest: LatestData | undefined,
  ) {
    this.#table = { name: tableName('last', rule), fits: ({ data }) => this.#index.match(data.topic).length > 0 };
  }

  /** Both `last` and `age`. */
  readonly function: MemoryFunction = {
    usage: "'topic'",
    arity: [1, 1],
    compile: ({ name, source, arguments: [argument] }) => {
      const { filter, fill } = readTopicTemplate(argument as CallArgument);
      this.filters.add(filter);
      this.#index.add(filter, true);
      this.#readsAge ||= name === 'age';
      return {
        tables: [this.#table],
        describe({ data }) {
          const topic = fill(data);
          return topic === undefined ? source : `${name}(${repr(topic)})`;
        },
        evaluate: ({ key, data }, run) => {
          const topic = fill(data);
          if (topic === undefined) return undefined;
          this.latest?.noteReader(topic, key, run);
          const [message, at] = this.#read(topic, run) ?? [];
          if (!message?.payload.length || at === undefined) return undefined;
          return name === 'age' ? float(Math.max(run.time - at, 0) / 1000) : contentOf(message);
        },
      };
    },
  };

  /** Takes the messages on those topics. What goes on is the keys that must be evaluated again. */
  get listenStep(): Step {
    return {
      tables: [this.#table],
      apply: ({ data: { message } }, run) => (this.#keep(message, run) && this.latest?.readersOf(message, run)) || [],
    };
  }

  /** The rule's own topic may be among the others. It has the message before that is kept. */
  #read(topic: string, run: Run): [message: Message, at: number] | undefined {
    if (run.message?.topic === topic) return [run.message, run.time];
    return this.#stored(topic, run);
  }

  #stored(topic: string, run: Run): [message: Message, at: number] | undefined {
    const record = run.recall(this.#table, shortened(topic));
    return record && [restoreData(record.data, run.blobs).message, record.at];
  }

  /** Returns whether a call may give something else now. */
  #keep(message: Message, run: Run): boolean {
    const { topic, payload, retain } = message;
    const [before, at = 0] = this.#stored(topic, run) ?? [];
    if (run.lateSince !== undefined && run.lateSince < at) return false;
    const isRepeated = isSame(before?.payload ?? '', payload);
    // The broker sends a retained message again at each start, which makes it no younger.
    if (isRepeated && (retain || payload.length === 0)) return false;
    const key = shortened(topic);
    if (payload.length === 0) run.forget(this.#table, key);
    else run.remember(this.#table, key, { at: run.time, data: storeData(new Data(message), run.blobs) });
    return !isRepeated || this.#readsAge;
  }
}
