import { MAX_STEPS } from '../limits.js';
import { dictKey } from '../sequences.js';
import { type Dict, dictOf, isDict, type Value } from '../value.js';
import { type Builtin, Callable, listOf, Namespace, taking, View, wholeNumber } from './objects.js';

function range(first: Value, second: Value = null, third: Value = 1): Value {
  const [start, stop] = second === null ? [0, wholeNumber(first)] : [wholeNumber(first), wholeNumber(second)];
  const step = wholeNumber(third);
  if (step === 0) throw new Error('the step of a range cannot be 0');
  const length = Math.ceil((stop - start) / step);
  if (length > MAX_STEPS) throw new Error(`a range can have at most ${MAX_STEPS} items`);
  const items = Array.from({ length }, (_, index) => start + index * step);
  return new View(items, () => `range(${start}, ${stop}${step === 1 ? '' : `, ${step}`})`);
}

/** The entries that Python's `dict(…)` makes of its arguments. */
export function entriesOf([source = []]: Value[], named: Dict): [string, Value][] {
  const pairs = isDict(source) ? Object.entries(source) : listOf(source).map(listOf);
  return [...pairs, ...Object.entries(named)].map(([key = null, value = null]) => [dictKey(key), value]);
}

function joiner([separator = ', ']: Value[]): Value {
  let calls = 0;
  return new Callable(() => (calls++ > 0 ? separator : ''));
}

const FUNCTIONS: Record<string, Builtin> = {
  range: taking('start stop? step?', range),
  dict: (positional, named) => dictOf(entriesOf(positional, named)),
  namespace: (positional, named) => new Namespace(new Map(entriesOf(positional, named))),
  joiner,
};

export const GLOBALS: ReadonlyMap<string, Value> = new Map(
  Object.entries(FUNCTIONS).map(([name, call]) => [name, new Callable(call)]),
);
