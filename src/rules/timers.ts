import { andThen } from '../base/async.js';
import type { Clock } from '../base/clock.js';
import type { Runner } from './runner.js';
import type { Pipeline, RuleTable, Step } from './step.js';

/** Looking at the clock this often notices when it is set, and keeps far from the limit of `setTimeout`. */
const LONGEST_SLEEP_MS = 60_000;
/** A clock that goes back by less is not worth a walk over all records. */
const SET_BACK_MS = 2000;
/** More wait for the next round, so that messages are not held up for long. */
const FIRED_AT_ONCE = 1000;

/** The step that keeps a table, and whose later steps its timers go through. */
export interface TableUse {
  pipeline: Pipeline;
  step: Step;
  table: RuleTable;
}

/** One alarm for all records, which sends each through its rule when it is due. */
export class Timers {
  /** By the name of the table. */
  uses: ReadonlyMap<string, TableUse> = new Map();
  /** `at` is on the wall clock as it was when the alarm was set. */
  #alarm: { at: number; cancel(): void } | undefined;
  #isRunning = false;
  /** The wall clock less the monotonic one, as last seen. */
  #offset: number;

  constructor(
    private readonly runner: Runner,
    private readonly clock: Clock,
  ) {
    this.#offset = clock.now() - clock.monotonic();
    runner.context.state.on('timer', (due) => this.#arm(due));
  }

  get nextDue(): number {
    const { state, hearing } = this.runner.context;
    return Math.min(state.nextDue, hearing.nextBeat);
  }

  /** While the alarm does not run, only messages move the timers on. */
  setRunning(isRunning: boolean): void {
    this.#isRunning = isRunning;
    this.#alarm?.cancel();
    this.#alarm = undefined;
    this.#arm(this.nextDue);
  }

  /** Fires the timers that were due at `time`. */
  fire(time: number): void {
    for (let count = 0; count < FIRED_AT_ONCE; count++) {
      const timer = this.runner.context.state.takeDue(time);
      if (!timer) return;
      this.#wake(timer.table, timer.key, time);
    }
  }

  #arm(due: number): void {
    if (!this.#isRunning || due >= (this.#alarm?.at ?? Number.POSITIVE_INFINITY)) return;
    const now = this.clock.now();
    const sleep = Math.min(Math.max(Math.ceil(due - now), 0), LONGEST_SLEEP_MS);
    if (this.#alarm && this.#alarm.at <= now + sleep) return;
    this.#alarm?.cancel();
    this.#alarm = { at: now + sleep, cancel: this.clock.after(sleep, () => this.#ring()) };
  }

  #ring(): void {
    const { state, hearing } = this.runner.context;
    const now = this.clock.now();
    const offset = now - this.clock.monotonic();
    this.#alarm = undefined;
    if (hearing.holdUntil > 0) hearing.holdUntil += Math.round(offset - this.#offset);
    if (offset < this.#offset - SET_BACK_MS) {
      state.rewind(now);
      // The runs that are in functions now will write records with the old time.
      if (!this.runner.isIdle) void this.runner.idle().then(() => state.rewind(this.clock.now()));
    }
    this.#offset = offset;
    if (hearing.nextBeat <= now) hearing.beat();
    this.fire(now);
    this.#arm(this.nextDue);
  }

  #wake(name: string, key: string, time: number): void {
    const use = this.uses.get(name);
    if (!use) return;
    const { pipeline, step, table } = use;
    const { runner } = this;
    const run = runner.begin(pipeline, time);
    // A message that arrived earlier may still be in a function, and make the timer needless.
    const woken = andThen(runner.awaitState(run, undefined), () =>
      runner.guarded(pipeline.rule, () => {
        const record = runner.context.state.confirmDue(name, key, time);
        run.items = (record && table.wake?.(key, record, run)) ?? [];
      }),
    );
    const steps = [...pipeline.select, ...pipeline.act];
    void runner.commit(run, runner.advance(run, steps.slice(steps.indexOf(step) + 1), woken));
  }
}
