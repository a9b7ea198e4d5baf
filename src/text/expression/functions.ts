import { absolute, asNumeric, calculate, isInt, parseInteger, round, toFloat, toInt } from '../language/arithmetic.js';
import { isNumeric } from '../plain.js';
import { str } from '../print.js';
import { lengthOf } from '../sequences.js';
import { unwrap, type Value } from '../value.js';
import type { CallSite, Evaluator, Extension, Extensions, ValueFunction } from './extension.js';
import { orderLoosely, spelt } from './operators.js';
import { TEXT_FUNCTIONS, TEXT_METHOD_FUNCTIONS } from './text-functions.js';
import { TIME_FUNCTIONS } from './time-functions.js';

function define(usage: string, call: ValueFunction, arity: [number, number] = [1, 1]): Extension {
  return { usage, arity, call };
}

function extreme(direction: number): ValueFunction {
  return (...values) => {
    const candidates = values.length === 1 ? unwrap(values[0] ?? null) : values;
    if (!Array.isArray(candidates)) return undefined;
    const numbers = candidates.map(spelt);
    let best: Value | undefined;
    for (const candidate of numbers.every(isNumeric) ? numbers : candidates) {
      const difference = orderLoosely(candidate, best ?? candidate);
      if (difference === undefined) return undefined;
      if (best === undefined || difference * direction > 0) best = candidate;
    }
    return best;
  };
}

function sum(...values: Value[]): Value | undefined {
  let total: Value | undefined = 0;
  for (const value of values.flatMap(unwrap)) {
    const number = asNumeric(spelt(value));
    if (total === undefined || number === undefined) return undefined;
    total = calculate('+', total, number);
  }
  return total;
}

function intOf(value: Value, base: Value = 10): Value | undefined {
  if (base === 10) return toInt(value);
  return isInt(base) && typeof value === 'string' ? parseInteger(value, Number(base)) : undefined;
}

function exists({ arguments: [field] }: CallSite): Evaluator {
  return (scope, context) => field?.evaluate(scope, context) != null;
}

const MAIN_FUNCTIONS: [string, Extension][] = [
  ['exists', { usage: 'field', arity: [1, 1], compile: exists }],
  ['len', define('text or list', lengthOf)],
  ['abs', define('number', (value) => absolute(spelt(value)))],
  ['round', define('number[, places]', (value, places) => round(spelt(value), places), [1, 2])],
  ['min', define('a, b, …', extreme(-1), [1, 1000])],
  ['max', define('a, b, …', extreme(1), [1, 1000])],
  ['sum', define('list', sum, [1, 1000])],
  ['int', define('value[, base]', intOf, [1, 2])],
  ['float', define('value', toFloat)],
  ['str', define('value', str)],
  ...TEXT_FUNCTIONS,
  ...TIME_FUNCTIONS,
];

/** All but the methods of text, which are too many for an error message. */
export const FUNCTION_NAMES: readonly string[] = MAIN_FUNCTIONS.map(([name]) => name);

export const FUNCTIONS: Extensions = new Map([...TEXT_METHOD_FUNCTIONS, ...MAIN_FUNCTIONS]);
