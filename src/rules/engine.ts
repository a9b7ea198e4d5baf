import { type Awaitable, andThen } from '../base/async.js';
import type { Logger } from '../base/logger.js';
import { closest } from '../config/suggest.js';
import { Data } from '../message/data.js';
import type { Outbox } from '../message/delivery.js';
import { Message } from '../message/message.js';
import type { Clock } from './clock.js';
import type { FailoverEvent } from './compile/failover.js';
import type { RuleSet } from './compile/rule-set.js';
import type { Run, Sink } from './run.js';
import { Runner } from './runner.js';
import { assignTimers, dropLeftovers, seedRecords } from './state/adopt.js';
import type { Keeper, KeeperHost } from './state/keeper.js';
import { LocalKeeper } from './state/local-keeper.js';
import { MUTES, type Mute } from './state/mutes.js';
import { Presence } from './state/presence.js';
import { Store } from './state/store.js';
import { Timers } from './state/timers.js';
import { Drop, Item, isStateful, type Pipeline } from './step.js';
import { type FiringAlert, firingAlerts } from './steps/firing.js';
import type { RuleCounters, Trace } from './trace.js';

export type { FailoverEvent };

export interface EngineOptions {
  outbox: Outbox;
  log: Logger;
  clock: Clock;
  /** Keeps the state somewhere else than in the outbox. */
  keeper?: ((host: KeeperHost) => Keeper) | undefined;
}

/** Runs messages and timers through the rules. The daemon, `try` and `test` differ only in what they pass in. */
export class Engine {
  readonly #clock: Clock;
  readonly #journal: Sink;
  readonly #store: Store;
  readonly #runner: Runner;
  readonly #timers: Timers;
  readonly #keeper: Keeper;
  #rules: RuleSet | undefined;

  constructor({ outbox, log, clock, keeper = (host) => new LocalKeeper(host) }: EngineOptions) {
    const store = new Store(log, (due) => this.#timers.arm(due));
    const presence = new Presence(store, clock);
    const runner = new Runner({
      log,
      store,
      presence,
      startedAt: clock.now(),
      turns: new Map(),
      runningTasks: new Set(),
    });
    this.#clock = clock;
    this.#store = store;
    this.#runner = runner;
    this.#timers = new Timers(runner, clock, () => this.#keeper.wake());
    this.#journal = {
      enqueue: (delivery) => outbox.enqueue(delivery),
      saveState: (scope, key, value) => outbox.saveState(scope, key, value),
      perform: (effect) => effect(),
    };
    this.#keeper = keeper({
      outbox,
      journal: this.#journal,
      clock,
      runner,
      timers: this.#timers,
      pipelines: () => this.#rules?.pipelines ?? [],
    });
  }

  /** Switches to these rules at once. Messages that are under way finish with the old ones. */
  load(rules: RuleSet): void {
    const occasion = this.#rules ? 'reload' : this.#keeper.isShared ? 'join' : 'start';
    const [runner, timers] = [this.#runner, this.#timers];
    this.#rules = rules;
    runner.surroundings.presence.measure(rules.shortestSilence);
    assignTimers(rules.pipelines, runner, timers);
    void this.#keeper.change((sink) => {
      const now = this.#clock.now();
      if (occasion === 'start') this.#store.rewind(now);
      if (rules === this.#rules) dropLeftovers(rules.pipelines, runner, timers, sink);
      seedRecords(occasion, now, runner, timers, sink);
    });
    if (occasion !== 'reload') this.#keeper.start();
    timers.start();
  }

  /** Settles once all that the message causes is in the outbox. It never throws or rejects. */
  handle(message: Message): Awaitable<void> {
    const waits: Promise<void>[] = [];
    let stoppers: readonly Run[] = [];
    let stopsKnown: Promise<void> | undefined;
    for (const pipeline of this.#rules?.match(message.topic) ?? []) {
      const run = this.#begin(pipeline, message);
      const earlier = stoppers;
      const admitted = andThen(stopsKnown, () => this.#admit(run, message, earlier));
      const selected = this.#runner.advance(run, pipeline.select, admitted);
      if (pipeline.stops) {
        stoppers = [...stoppers, run];
        if (selected) stopsKnown = selected;
      }
      const done = this.#finish(run, selected);
      if (done) waits.push(done);
    }
    return waits.length > 1 ? Promise.all(waits).then(() => {}) : waits[0];
  }

  /** Sends a message through one rule, past its topic and filter. */
  sendTo(section: string, message: Message): Awaitable<void> {
    const pipeline = this.#rules?.find(section);
    const select = pipeline?.select.filter((step) => !step.isFilter) ?? [];
    if (pipeline) return this.#send(pipeline, message, select);
    this.#runner.surroundings.log.warn(`There is no rule [${section}] to send the message on ${message.topic} to`);
  }

  raise(event: FailoverEvent, text: string): void {
    const failover = this.#rules?.failover;
    if (!failover?.events.includes(event)) return;
    void this.#send(failover.pipeline, new Message(event, text, this.#clock.now()), failover.pipeline.select);
  }

  /** While the daemon cannot hear messages, `silent_for` and `timeout` do not count the time. */
  setListening(listening: boolean): void {
    const { presence } = this.#runner.surroundings;
    if (presence.listening === listening) return;
    presence.listening = listening;
    if (listening) this.#store.reschedule();
    this.#timers.arm();
  }

  /** Resolves when what is under way now has finished. */
  idle(): Promise<void> {
    return this.#keeper.idle();
  }

  /** Stops the timers, and lets what is under way finish. */
  stop(): Awaitable<void> {
    this.#timers.stop();
    return this.#keeper.stop();
  }

  /** For each current rule, in file order. The objects are live. */
  counters(): Map<string, Readonly<RuleCounters>> {
    return new Map(this.#rules?.names.map((rule) => [rule, this.#runner.countersOf(rule)]));
  }

  alerts(): FiringAlert[] {
    return firingAlerts(this.#store);
  }

  /** When the next timer is due, or Infinity. */
  get nextDue(): number {
    return this.#timers.nextDue;
  }

  /** Why stateful rules and mutes are waiting, if they are. */
  get stateProblem(): string | undefined {
    return this.#keeper.problem;
  }

  /** Tells the listener what each rule does from now on, until the result is called. */
  watch(listener: (trace: Trace) => void): () => void {
    this.#runner.watchers.add(listener);
    return () => void this.#runner.watchers.delete(listener);
  }

  mutes(): { rule: string; until: number }[] {
    const all = Array.from(this.#store.records<Mute>(MUTES.scope), ([rule, { until }]) => ({ rule, until }));
    return all.filter(({ until }) => until > this.#clock.now());
  }

  /** Throws if there is no such rule, or the state cannot be changed now. */
  mute(rule: string, milliseconds: number): Awaitable<void> {
    const at = this.#clock.now();
    return this.#setMute(rule, { at, until: at + milliseconds });
  }

  /** Throws as `mute` does. */
  unmute(rule: string): Awaitable<void> {
    return this.#setMute(rule, undefined);
  }

  #setMute(rule: string, mute: Mute | undefined): Awaitable<void> {
    if (!this.#rules?.find(rule)) {
      const likely = closest(rule, this.#rules?.names ?? []);
      throw new Error(`there is no rule [${rule}]${likely === undefined ? '' : `; did you mean [${likely}]?`}`);
    }
    if (this.#keeper.problem) throw new Error(this.#keeper.problem);
    return this.#keeper.change((sink) => {
      const json = mute && JSON.stringify(mute);
      this.#store.restore(MUTES.scope, rule, json);
      sink.saveState(MUTES.scope, rule, json);
      this.#store.reschedule();
    });
  }

  #begin(pipeline: Pipeline, message: Message): Run {
    return this.#runner.begin(pipeline, message.time, message);
  }

  #admit(run: Run, message: Message, stoppers: readonly Run[] = []): void {
    const stopper = stoppers.find(({ selected }) => selected);
    run.countMatch();
    if (stopper) run.drop(new Drop('stop', `[${stopper.pipeline.rule}] took the message, and has stop = True`));
    else run.items = [new Item(new Data(message))];
  }

  #send(pipeline: Pipeline, message: Message, select: Pipeline['select']): Awaitable<void> {
    const run = this.#begin(pipeline, message);
    this.#admit(run, message);
    return this.#finish(run, this.#runner.advance(run, select, undefined));
  }

  #finish(run: Run, selected: Awaitable<void>): Awaitable<void> {
    if (isStateful(run.pipeline)) return this.#keeper.resume(run, selected);
    return this.#runner.finish(run, selected, this.#journal);
  }
}
