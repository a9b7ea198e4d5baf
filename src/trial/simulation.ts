import type { Clock } from '../base/clock.js';
import type { Logger } from '../base/logger.js';
import { Journal } from '../journal/journal.js';
import { MemoryStore } from '../journal/memory-store.js';
import { Message } from '../message/message.js';
import type { RuleSet } from '../rules/compile/rule-set.js';
import { Engine } from '../rules/engine.js';
import { RuleActivity } from '../rules/runner.js';
import type { Trace } from '../rules/trace.js';
import { State } from '../state/state.js';

/** A message to try. */
export interface Sample {
  topic: string;
  payload: string | Buffer;
  retain?: boolean | undefined;
}

/** It moves only when it is told to. Setting `time` is like setting the system's clock. */
export class SimulatedClock implements Clock {
  #elapsed = 0;
  readonly #alarms = new Set<() => void>();

  constructor(public time: number) {}

  now(): number {
    return this.time;
  }

  monotonic(): number {
    return this.#elapsed;
  }

  after(_milliseconds: number, callback: () => void): () => void {
    this.#alarms.add(callback);
    return () => void this.#alarms.delete(callback);
  }

  /** Goes from one of the engine's timers to the next, until `end`. `afterTimers` runs at each of those moments. */
  async advance(engine: Engine, end: number, afterTimers?: () => Promise<void>): Promise<void> {
    while (engine.nextDue <= end && this.#alarms.size > 0) {
      this.#moveTo(engine.nextDue);
      for (const alarm of [...this.#alarms]) if (this.#alarms.delete(alarm)) alarm();
      await engine.idle();
      await afterTimers?.();
    }
    this.#moveTo(end);
  }

  #moveTo(time: number): void {
    const step = Math.max(time - this.time, 0);
    this.time += step;
    this.#elapsed += step;
  }
}

/** The warnings of rules are in their traces. */
const SILENT: Logger = {
  debug: () => {},
  info: () => {},
  warn: () => {},
  error: () => {},
  critical: () => {},
  enabled: () => false,
  named: () => SILENT,
};

/** The daemon's engine with no state to begin with, a simulated clock and nowhere to send. `[cron]` does not run. */
export class Simulation {
  readonly clock: SimulatedClock;
  readonly activity = new RuleActivity();
  readonly #store = new MemoryStore();
  readonly #traces: Trace[] = [];
  #journal = new Journal(this.#store);
  #engine: Engine;
  #rules: RuleSet;

  constructor(rules: RuleSet, start: number) {
    this.activity.watch((trace) => this.#traces.push(trace));
    this.clock = new SimulatedClock(start);
    this.#engine = this.#createEngine();
    this.#rules = rules;
    this.load(rules);
  }

  get engine(): Engine {
    return this.#engine;
  }

  load(rules: RuleSet): void {
    const names = new Set(rules.names);
    this.#rules = rules;
    this.engine.load({ ...rules, pipelines: rules.pipelines.filter(({ rule }) => names.has(rule)) });
  }

  /** Stops the engine, and after `downtime` starts another on what the first has saved. The next `wait` fires its timers. */
  async restart(downtime: number): Promise<void> {
    await this.engine.stop();
    await this.#journal.close();
    this.clock.time += downtime;
    this.#journal = new Journal(this.#store);
    this.#engine = this.#createEngine();
    this.engine.setHearing(false);
    this.load(this.#rules);
    this.engine.setHearing(true);
  }

  async publish({ topic, payload, retain = false }: Sample): Promise<void> {
    await this.engine.handle(new Message(topic, payload, this.clock.time, { retain }));
    await this.engine.idle();
  }

  /** What a function's `send_to_targets` does. */
  sendTo(section: string, topic: string, payload: string | Buffer): void {
    void this.engine.sendTo(section, new Message(topic, payload, this.clock.time));
  }

  wait(milliseconds: number, afterTimers?: () => Promise<void>): Promise<void> {
    return this.clock.advance(this.engine, this.clock.time + milliseconds, afterTimers);
  }

  /** What the rules have done since this was last called, in an order that the speed of functions does not change. */
  takeTraces(): Trace[] {
    return this.#traces.splice(0).sort((a, b) => a.number - b.number);
  }

  #createEngine(): Engine {
    const { activity, clock } = this;
    const state = new State(this.#journal, SILENT);
    return new Engine({ state, activity, outbox: { enqueue: () => {} }, log: SILENT, clock });
  }
}
