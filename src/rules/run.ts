import type { Logger } from '../base/logger.js';
import type { Data } from '../message/data.js';
import type { Delivery, Outbox } from '../message/delivery.js';
import type { Message } from '../message/message.js';
import type { Presence } from './state/presence.js';
import type { Store, Timed } from './state/store.js';
import type { Drop, Item, Memory, Pipeline } from './step.js';
import type { RuleCounters, Trace } from './trace.js';

/** Where the results of a run go: the journal, or first the state that a group shares. */
export interface Sink {
  enqueue(delivery: Delivery): void;
  saveState: Outbox['saveState'];
  /** Starts work that must not happen unless the state was saved. */
  perform(effect: () => void): void;
}

/** The parts of an engine that steps use. Compiled rules hold no state, so several engines can share them. */
export interface Surroundings {
  log: Logger;
  store: Store;
  presence: Presence;
  /** When the engine started. */
  startedAt: number;
  /** How often each `round_robin` rule has sent. */
  turns: Map<string, number>;
  /** The functions of `[cron]` that have not returned yet. */
  runningTasks: Set<string>;
}

/** One message or timer going through one pipeline. Nothing leaves it until it is committed as a whole. */
export class Run {
  items: Item[] = [];
  /** Whether the message got past `filter` and `when`. */
  selected = false;
  trace: Trace | undefined;
  #results: ((sink: Sink) => void)[] | undefined;

  constructor(
    readonly pipeline: Pipeline,
    /** When the message arrived or the timer came due. */
    readonly time: number,
    readonly surroundings: Surroundings,
    private readonly counters: RuleCounters,
  ) {}

  get isSpent(): boolean {
    return this.items.length === 0 && this.#results === undefined;
  }

  recall<R extends Timed>({ scope }: Memory<R>, key: string): R | undefined {
    return this.surroundings.store.get<R>(scope, key);
  }

  remember<R extends Timed>({ scope }: Memory<R>, key: string, record: R): void {
    const json = JSON.stringify(record);
    this.#onCommit((sink) => sink.saveState(scope, key, json));
    const oldest = this.surroundings.store.set(scope, key, json);
    for (const old of oldest) this.forget({ scope }, old);
  }

  forget({ scope }: { scope: string }, key: string): void {
    if (this.surroundings.store.delete(scope, key)) this.#onCommit((sink) => sink.saveState(scope, key, undefined));
  }

  perform(effect: () => void): void {
    this.#onCommit((sink) => sink.perform(effect));
  }

  warn({ topic }: Message, problem: string): void {
    this.surroundings.log.warn(`[${this.pipeline.rule}] on ${topic}: ${problem}`);
    this.trace?.warnings.push(problem);
  }

  /** For expressions. */
  giveUp({ message }: Data, problem: string): void {
    this.warn(message, problem);
  }

  countMatch(): void {
    if (!this.pipeline.auxiliary) this.counters.matched++;
  }

  drop({ reason, why }: Drop): void {
    if (this.pipeline.auxiliary) return;
    const { dropped } = this.counters;
    dropped[reason] = (dropped[reason] ?? 0) + 1;
    this.trace?.drops.push({ reason, why: typeof why === 'string' ? why : why() });
  }

  commit(sink: Sink): void {
    for (const { kind, deliveries } of this.items) {
      for (const delivery of deliveries) sink.enqueue(delivery);
      this.trace?.sent.push({ kind, deliveries });
    }
    if (this.#results) for (const result of this.#results) result(sink);
  }

  #onCommit(result: (sink: Sink) => void): void {
    this.#results ??= [];
    this.#results.push(result);
  }
}
