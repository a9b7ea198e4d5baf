// Lets a format or template use an object that lives in the user's Python, although rendering is synchronous.
// A rendering that needs an answer is abandoned, and starts over with all the answers so far.
import type { Awaitable } from '../base/async.js';
import { describeError } from '../base/errors.js';
import { MAX_OPERATIONS } from './limits.js';
import { DateTime } from './objects.js';
import { fromStored, type Stored } from './stored.js';
import { type Dict, Foreign, isDict, unwrap, type Value } from './value.js';

/** What only the owner of an object can do with it. The names are those of `mqttwarn_host/operations.py`. */
export interface ObjectOperation {
  name: string;
  operands: Value[];
  named?: Dict | undefined;
}

/** The runtime that made the objects. It rejects with what the operation raised. */
export type ObjectOwner = (operation: ObjectOperation) => Promise<Stored>;

/** A value stays in its stored form, so that each attempt gets a copy that no earlier one has changed. */
type Answer = { value: Stored } | { problem: string };

type Owned = Foreign & { origin: string };

const ABANDONED = new Error('the rendering waits for Python');
const TOO_MANY: Answer = { problem: `it needs Python more than ${MAX_OPERATIONS} times` };

/** One pass of a rendering. */
class Attempt {
  /** The operation at which it was abandoned. */
  unanswered: ObjectOperation | undefined;
  /** The objects that a call has had, and may have changed. */
  readonly touched = new Set<string>();
  #asked = 0;
  #drawn = 0;

  constructor(
    private readonly answers: readonly Answer[],
    private readonly draws: number[],
  ) {}

  ask(operation: ObjectOperation): Answer {
    const { name, operands } = operation;
    // A `defaultdict` grows when it is read.
    const mayChange = name === 'call' || name === 'method' || isDict(unwrap(operands[0] ?? null));
    if (mayChange) for (const operand of operands) if (isOwned(operand)) this.touched.add(operand.origin);
    const answer = this.#asked < MAX_OPERATIONS ? this.answers[this.#asked++] : TOO_MANY;
    if (answer && !this.unanswered) return answer;
    this.unanswered ??= operation;
    throw ABANDONED;
  }

  draw(): number {
    const drawn = this.draws[this.#drawn] ?? Math.random();
    this.draws[this.#drawn++] = drawn;
    return drawn;
  }
}

let current: Attempt | undefined;

/** Calls `render` until it lacks no answer, so `render` must have no effects. Synchronous if it needs none. */
export function renderWith<Result>(owner: ObjectOwner, render: () => Result): Awaitable<Result> {
  const answers: Answer[] = [];
  const draws: number[] = [];
  function next(): Awaitable<Result> {
    const attempt = new Attempt(answers, draws);
    current = attempt;
    try {
      const result = render();
      if (!attempt.unanswered) return result;
    } catch (error) {
      if (!attempt.unanswered) throw error;
    } finally {
      current = undefined;
    }
    return owner(attempt.unanswered)
      .then(
        (value) => answers.push({ value }),
        (error) => answers.push({ problem: describeError(error) }),
      )
      .then(next);
  }
  return next();
}

/** As `Math.random`, but the same in each attempt at one rendering. */
export function repeatableRandom(): number {
  return current ? current.draw() : Math.random();
}

/** Whether the value is a snapshot of an object that its owner can find again. */
export function isOwned(value: Value | undefined): value is Owned {
  return value instanceof Foreign && value.origin !== undefined;
}

/** Whether the owner knows more of the value than its snapshot does. A date needs no origin to be made again. */
export function isObject(value: Value | undefined): value is Owned | DateTime {
  return isOwned(value) || value instanceof DateTime;
}

/** Whether a call in this rendering may have left the snapshot of the value out of date. */
export function mayHaveChanged(value: Value | undefined): boolean {
  return isOwned(value) && current?.touched.has(value.origin) === true;
}

/** The owner's result. Without an owner, or if that raises, `fallback` works on the snapshots. */
export function askOwner<Result>(
  name: string,
  operands: Value[],
  fallback: () => Result,
  named?: Dict,
): Value | Result {
  const answer = current?.ask({ name, operands, named });
  if (!answer) return fallback();
  if ('value' in answer) return fromStored(answer.value);
  try {
    return fallback();
  } catch {
    throw new Error(answer.problem);
  }
}

/** `askOwner` if an operand is an object, and else `local` alone. */
export function onObjects<Result>(name: string, operands: Value[], local: () => Result): Value | Result {
  return operands.some(isObject) ? askOwner(name, operands, local) : local();
}

/** An attribute or item of an object. `known` is what its snapshot has, which spares the question. */
export function memberOfObject(
  kind: 'attribute' | 'item',
  object: Value | undefined,
  key: Value,
  known: Value | undefined,
): Value | undefined {
  if (!isObject(object) || (known !== undefined && !mayHaveChanged(object))) return known;
  return askOwner(kind, [object, key], () => known);
}
