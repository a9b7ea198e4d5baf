import type { Awaitable } from '../base/async.js';
import { describeError } from '../base/errors.js';
import type { Message } from '../message/message.js';
import { applyStep, isSliced } from './apply.js';
import { Order } from './order.js';
import { Run, type RunContext } from './run.js';
import type { Pipeline, Step } from './step.js';
import type { RuleCounters, Trace } from './trace.js';

/** What is known of the rules' work since the daemon started. In a group, it lasts through changes of the owner. */
export class RuleActivity {
  readonly watchers = new Set<(trace: Trace) => void>();
  traced = 0;
  readonly #counters = new Map<string, RuleCounters>();

  countersOf(rule: string): RuleCounters {
    let counters = this.#counters.get(rule);
    if (!counters) {
      counters = { matched: 0, dropped: {} };
      this.#counters.set(rule, counters);
    }
    return counters;
  }

  /** Tells the listener what each rule does from now on, until the result is called. */
  watch(listener: (trace: Trace) => void): () => void {
    this.watchers.add(listener);
    return () => void this.watchers.delete(listener);
  }
}

/** Takes runs through their steps, in order where that matters, and reports what became of them. */
export class Runner {
  readonly #steps = new Order();
  readonly #commits = new Order();
  /** For each rule whose state is in use: the commit of the last run that waits for it. */
  readonly #stateTurns = new Map<string, Promise<void>>();

  constructor(
    readonly context: RunContext,
    private readonly activity: RuleActivity,
  ) {}

  get isIdle(): boolean {
    return this.#commits.isIdle;
  }

  /** A run without a message is that of a timer. */
  begin(pipeline: Pipeline, time: number, message?: Message): Run {
    const { activity } = this;
    const { rule } = pipeline;
    const run = new Run(pipeline, time, this.context, activity.countersOf(rule));
    run.message = message;
    if (activity.watchers.size > 0) {
      const { topic, payload } = message ?? { topic: '', payload: '' };
      const [number, cause] = [++activity.traced, message ? 'message' : 'timer'] as const;
      run.trace = { number, rule, cause, time, topic, payload, drops: [], warnings: [], recalled: [], sent: [] };
      if (pipeline.isListener) run.trace.isRepeat = true;
    }
    return run;
  }

  /** Applies the steps once `ready` has settled. The run takes its place in their turns at once. */
  advance(run: Run, steps: readonly Step[], ready: Awaitable<void>): Awaitable<void> {
    let progress = ready;
    for (const step of steps) {
      if (!progress && run.items.length === 0) break;
      if (step.tables) progress = this.awaitState(run, progress);
      const apply = (): Awaitable<void> => applyStep(step, run);
      if (step.turn !== undefined) progress = this.#steps.join([step.turn], progress, apply, () => isSliced(step, run));
      else progress = progress ? progress.then(apply) : apply();
    }
    return progress;
  }

  /** Settles when `ready` has, and the rule's earlier runs have committed their changes of state. */
  awaitState(run: Run, ready: Awaitable<void>): Awaitable<void> {
    const before = run.hasTurn ? undefined : this.#stateTurns.get(run.pipeline.rule);
    run.hasTurn = true;
    return before && ready ? Promise.all([before, ready]).then(() => {}) : (before ?? ready);
  }

  /** Hands over the run's state and deliveries together, after those of earlier runs for the same rule or targets. */
  commit(run: Run, ready: Awaitable<void>): Awaitable<void> {
    if (!ready && run.isSpent) return this.#finish(run);
    const { rule, reach } = run.pipeline;
    const committed = this.#commits.join(reach, ready, () => {
      if (!run.isSpent) run.commit();
      this.#finish(run);
    });
    if (!committed || !run.hasTurn) return committed;
    const turn = committed.then(() => {
      if (this.#stateTurns.get(rule) === turn) this.#stateTurns.delete(rule);
    });
    this.#stateTurns.set(rule, turn);
    return turn;
  }

  /** One rule's failure must not stop the others, nor the runs that wait behind it. */
  guarded(rule: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.context.log.error(`[${rule}] failed: ${describeError(error)}`);
    }
  }

  /** Resolves when the runs that are under way now have been committed. */
  idle(): Promise<void> {
    return this.#commits.drained();
  }

  #finish(run: Run): void {
    const { trace } = run;
    run.isDone = true;
    if (!trace || trace.drops.length + trace.sent.length === 0) return;
    const first = trace.sent[0]?.deliveries[0]?.data.message;
    if (trace.cause === 'timer' && first) Object.assign(trace, { topic: first.topic, payload: first.payload });
    for (const watcher of this.activity.watchers) this.guarded(trace.rule, () => watcher(trace));
  }
}
