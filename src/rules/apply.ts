// Applies one step to all the items of a run.
import { type Awaitable, andThen, nextTurn } from '../base/async.js';
import { describeError } from '../base/errors.js';
import type { Run } from './run.js';
import { Drop, MessageRefused, type RuleItem, type Step, type Verdict } from './step.js';

/** A function gets a copy of the payload with each item. So much is handed over at a time. */
const SLICE_BYTES = 2 * 2 ** 20;
const LEAST_CALL_BYTES = 2048;

function itemsPerSlice({ items }: Run): number {
  return Math.ceil(SLICE_BYTES / Math.max(items[0]?.data.message.payload.length ?? 0, LEAST_CALL_BYTES));
}

/** Whether a step takes the items a slice at a time, so that later messages must wait until it has had them all. */
export function isSliced(step: Step, run: Run): boolean {
  return step.callsFunction === true && run.items.length > 1 && run.items.length > itemsPerSlice(run);
}

export function applyStep(step: Step, run: Run): Awaitable<void> {
  const { items } = run;
  if (items.length === 1) {
    const verdict = applyToItem(step, items[0] as RuleItem, run);
    return verdict && andThen(verdict, (known) => follow(run, [known]));
  }
  const verdicts = isSliced(step, run) ? applyBySlices(step, run) : applyToItems(step, items, run);
  return andThen(verdicts, (known) => follow(run, known));
}

async function applyBySlices(step: Step, run: Run): Promise<Verdict[]> {
  const verdicts: Verdict[] = [];
  for (const count = itemsPerSlice(run); verdicts.length < run.items.length; await nextTurn()) {
    verdicts.push(...(await applyToItems(step, run.items.slice(verdicts.length, verdicts.length + count), run)));
  }
  return verdicts;
}

function applyToItems(step: Step, items: readonly RuleItem[], run: Run): Awaitable<Verdict[]> {
  const verdicts = items.map((item) => (run.isRefused ? undefined : applyToItem(step, item, run)));
  return verdicts.some((verdict) => verdict instanceof Promise) ? Promise.all(verdicts) : (verdicts as Verdict[]);
}

function applyToItem(step: Step, item: RuleItem, run: Run): Awaitable<Verdict> {
  run.item = item;
  try {
    const verdict = step.apply(item, run);
    return verdict instanceof Promise ? verdict.catch((error) => failure(error, item, run)) : verdict;
  } catch (error) {
    return failure(error, item, run);
  }
}

function failure(error: unknown, { data }: RuleItem, run: Run): Drop {
  run.warn(data.message, describeError(error));
  if (error instanceof MessageRefused) run.refuse(data.message, error.message);
  return new Drop('error', describeError(error));
}

function follow(run: Run, verdicts: readonly Verdict[]): void {
  const goingOn: RuleItem[] = [];
  for (const [index, item] of run.items.entries()) {
    const verdict = verdicts[index];
    if (verdict instanceof Drop) run.drop(verdict);
    else for (const next of verdict ?? [item]) goingOn.push(next);
  }
  run.items = run.isRefused ? [] : goingOn;
}
