import { type Awaitable, andThen } from '../base/async.js';
import { describeError } from '../base/errors.js';
import type { Message } from '../message/message.js';
import { Order } from './order.js';
import { Run, type Sink, type Surroundings } from './run.js';
import { Drop, type Item, type Pipeline, type Step, type Verdict } from './step.js';
import type { RuleCounters, Trace } from './trace.js';

/** Takes runs through their steps, in order where that matters, and reports what became of them. */
export class Runner {
  readonly watchers = new Set<(trace: Trace) => void>();
  readonly #counters = new Map<string, RuleCounters>();
  readonly #steps = new Order();
  readonly #commits = new Order();
  #traced = 0;

  constructor(readonly surroundings: Surroundings) {}

  countersOf(rule: string): RuleCounters {
    let counters = this.#counters.get(rule);
    if (!counters) {
      counters = { matched: 0, dropped: {} };
      this.#counters.set(rule, counters);
    }
    return counters;
  }

  /** A run without a message is that of a timer. */
  begin(pipeline: Pipeline, time: number, message?: Message): Run {
    const { rule } = pipeline;
    const run = new Run(pipeline, time, this.surroundings, this.countersOf(rule));
    if (this.watchers.size > 0) {
      const { topic, payload } = message ?? { topic: '', payload: '' };
      run.trace = {
        number: ++this.#traced,
        rule,
        cause: message ? 'message' : 'timer',
        time,
        topic,
        payload,
        drops: [],
        warnings: [],
        sent: [],
      };
    }
    return run;
  }

  /** Applies the steps once `ready` has settled. The run takes its place in their queues at once. */
  advance(run: Run, steps: readonly Step[], ready: Awaitable<void>): Awaitable<void> {
    let progress = ready;
    for (const step of steps) {
      if (!progress && run.items.length === 0) break;
      if (step.queue !== undefined) progress = this.inQueue(step, progress, () => applyToAll(step, run));
      else progress = progress ? progress.then(() => applyToAll(step, run)) : applyToAll(step, run);
    }
    return progress;
  }

  inQueue({ queue }: Step, ready: Awaitable<void>, work: () => Awaitable<void>): Awaitable<void> {
    return this.#steps.join(queue === undefined ? [] : [queue], ready, work);
  }

  /** Applies the steps that follow `select`, and commits. */
  finish(run: Run, selected: Awaitable<void>, sink: Sink): Awaitable<void> {
    return this.commit(run, this.advance(run, run.pipeline.act, selected), sink);
  }

  /** Hands over the run's state and deliveries together, after those of earlier runs for the same rule or targets. */
  commit(run: Run, ready: Awaitable<void>, sink: Sink): Awaitable<void> {
    return this.#conclude(run, run.pipeline.reach, ready, () => run.commit(sink));
  }

  /** Ends a run after its `select` steps. If it has items left, `take` is called, in order for the rule. */
  divert(run: Run, selected: Awaitable<void>, take: () => void): Awaitable<void> {
    return this.#conclude(run, [`diverted ${run.pipeline.rule}`], selected, take);
  }

  /** One rule's failure must not stop the others, nor the runs that wait behind it. */
  guarded(rule: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.surroundings.log.error(`[${rule}] failed: ${describeError(error)}`);
    }
  }

  /** Resolves when the runs that are under way now have been committed. */
  idle(): Promise<void> {
    return this.#commits.drained();
  }

  #conclude(run: Run, queues: Pipeline['reach'], ready: Awaitable<void>, work: () => void): Awaitable<void> {
    if (!ready && run.isSpent) return this.#report(run.trace);
    return this.#commits.join(queues, ready, () => {
      if (!run.isSpent) this.guarded(run.pipeline.rule, work);
      this.#report(run.trace);
    });
  }

  #report(trace: Trace | undefined): void {
    if (!trace || trace.drops.length + trace.sent.length === 0) return;
    const first = trace.sent[0]?.deliveries[0]?.data.message;
    if (trace.cause === 'timer' && first) Object.assign(trace, { topic: first.topic, payload: first.payload });
    for (const watcher of this.watchers) this.guarded(trace.rule, () => watcher(trace));
  }
}

function applyToAll(step: Step, run: Run): Awaitable<void> {
  const { items } = run;
  const only = items.length === 1 ? items[0] : undefined;
  if (only) {
    const verdict = apply(step, only, run);
    return verdict && andThen(verdict, (known) => settle(run, [known]));
  }
  const verdicts = items.map((item) => apply(step, item, run));
  const waiting = verdicts.some((verdict) => verdict instanceof Promise);
  return andThen(waiting ? Promise.all(verdicts) : (verdicts as Verdict[]), (known) => settle(run, known));
}

function apply(step: Step, item: Item, run: Run): Awaitable<Verdict> {
  try {
    const verdict = step.apply(item, run);
    return verdict instanceof Promise ? verdict.catch((error) => failure(error, item, run)) : verdict;
  } catch (error) {
    return failure(error, item, run);
  }
}

function failure(error: unknown, { data }: Item, run: Run): Drop {
  run.warn(data.message, describeError(error));
  return new Drop('error', describeError(error));
}

function settle(run: Run, verdicts: readonly Verdict[]): void {
  const goingOn: Item[] = [];
  for (const [index, item] of run.items.entries()) {
    const verdict = verdicts[index];
    if (verdict instanceof Drop) run.drop(verdict);
    else for (const next of verdict ?? [item]) goingOn.push(next);
  }
  run.items = goingOn;
}
