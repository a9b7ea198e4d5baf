import type { Awaitable } from '../../base/async.js';
import type { Clock } from '../clock.js';
import type { Sink } from '../run.js';
import type { Runner } from '../runner.js';
import type { Memory, Pipeline, Step } from '../step.js';

/** Looking at the clock this often notices when it is set, and keeps far from the limit of `setTimeout`. */
const LONGEST_SLEEP = 60_000;
/** A clock that goes back by less is not worth a walk over all records. */
const SET_BACK = 2000;
/** More wait for the next round, so that messages are not held up for long. */
const FIRED_AT_ONCE = 1000;

/** The step that keeps a scope's records. */
export interface Owner {
  pipeline: Pipeline;
  step: Step;
  memory: Memory;
}

/** One alarm clock for all records, which sends each through its rule when it is due. */
export class Timers {
  owners: ReadonlyMap<string, Owner> = new Map();
  #alarm: { at: number; cancel(): void } | undefined;
  #running = false;

  constructor(
    private readonly runner: Runner,
    private readonly clock: Clock,
    /** Must lead to a call of `fire`. */
    private readonly onDue: () => void,
  ) {}

  get nextDue(): number {
    const { store, presence } = this.runner.surroundings;
    return Math.min(store.nextDue, presence.nextBeat);
  }

  start(): void {
    this.#running = true;
    this.arm();
  }

  stop(): void {
    this.#running = false;
    this.#alarm?.cancel();
    this.#alarm = undefined;
  }

  /** Makes sure that the alarm goes off no later than `due`. */
  arm(due: number = this.nextDue): void {
    if (!this.#running || due >= (this.#alarm?.at ?? Number.POSITIVE_INFINITY)) return;
    const now = this.clock.now();
    const sleep = Math.min(Math.max(Math.ceil(due - now), 0), LONGEST_SLEEP);
    if (this.#alarm && this.#alarm.at <= now + sleep) return;
    this.#alarm?.cancel();
    this.#alarm = { at: now + sleep, cancel: this.clock.after(sleep, () => this.#ring(now + sleep)) };
  }

  /** Fires the timers that were due at `time`. */
  fire(time: number, sink: Sink): Awaitable<void> {
    const { store, presence } = this.runner.surroundings;
    presence.beat(sink);
    const waits: Promise<void>[] = [];
    for (let count = 0; count < FIRED_AT_ONCE; count++) {
      const timer = store.takeDue(time);
      if (!timer) break;
      const wait = this.#wake(timer.scope, timer.key, time, sink);
      if (wait) waits.push(wait);
    }
    this.arm();
    return waits.length > 0 ? Promise.all(waits).then(() => {}) : undefined;
  }

  #ring(expected: number): void {
    this.#alarm = undefined;
    const now = this.clock.now();
    if (now < expected - SET_BACK) {
      const { surroundings } = this.runner;
      surroundings.startedAt = Math.min(surroundings.startedAt, now);
      surroundings.store.rewind(now);
    }
    if (this.nextDue <= now) this.onDue();
    else this.arm();
  }

  #wake(scope: string, key: string, time: number, sink: Sink): Awaitable<void> {
    const owner = this.owners.get(scope);
    if (!owner) return;
    const { pipeline, step, memory } = owner;
    const { runner } = this;
    const run = runner.begin(pipeline, time);
    // A message that arrived earlier may still be in a function, and make the timer needless.
    const woken = runner.inQueue(step, undefined, () =>
      runner.guarded(pipeline.rule, () => {
        const record = runner.surroundings.store.confirmDue(scope, key, time);
        run.items = (record && memory.wake?.(key, record, run)) ?? [];
      }),
    );
    const later = pipeline.act.slice(pipeline.act.indexOf(step) + 1);
    return runner.commit(run, runner.advance(run, later, woken), sink);
  }
}
