import { MAX_STEPS } from '../limits.js';
import { dictFrom } from '../sequences.js';
import type { Value } from '../value.js';
import { pairsIn } from './dictionaries.js';
import { type Builtin, Callable, Namespace, taking, View, wholeNumber } from './objects.js';

function range(first: Value, second: Value = null, third: Value = 1): Value {
  const [start, stop] = second === null ? [0, wholeNumber(first)] : [wholeNumber(first), wholeNumber(second)];
  const step = wholeNumber(third);
  if (step === 0) throw new Error('the step of a range cannot be 0');
  const length = Math.ceil((stop - start) / step);
  if (length > MAX_STEPS) throw new Error(`a range can have at most ${MAX_STEPS} items`);
  const items = Array.from({ length }, (_, index) => start + index * step);
  return new View(items, () => `range(${start}, ${stop}${step === 1 ? '' : `, ${step}`})`);
}

function joiner([separator = ', ']: Value[]): Value {
  let calls = 0;
  return new Callable(() => (calls++ > 0 ? separator : ''));
}

const FUNCTIONS: Record<string, Builtin> = {
  range: taking('start stop? step?', range),
  dict: (positional, named) => dictFrom(pairsIn(positional, named)),
  namespace: (positional, named) => new Namespace(new Map(Object.entries(dictFrom(pairsIn(positional, named))))),
  joiner,
};

export const GLOBALS: ReadonlyMap<string, Value> = new Map(
  Object.entries(FUNCTIONS).map(([name, call]) => [name, new Callable(call)]),
);
