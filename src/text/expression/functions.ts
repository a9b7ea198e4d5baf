import { describeError } from '../../base/errors.js';
import { TextSyntaxError } from '../errors.js';
import { absolute, isInt, parseInteger, round, toFloat, toInt } from '../language/arithmetic.js';
import { isNumeric } from '../plain.js';
import { str } from '../print.js';
import { lengthOf } from '../sequences.js';
import { unwrap, type Value } from '../value.js';
import type { CallSite, Evaluator, Extension, Extensions, ValueFunction } from './extension.js';
import { orderLoosely, spelt } from './operators.js';
import { compilePattern, type Search } from './pattern.js';
import { TIME_FUNCTIONS } from './time-functions.js';

function define(usage: string, call: ValueFunction, arity: [number, number] = [1, 1]): Extension {
  return { usage, arity, call };
}

/** A payload such as `404` is text, and the same in JSON a number. Both serve as text. */
export function textOf(value: Value): string | undefined {
  return typeof value === 'string' || typeof value === 'boolean' || isNumeric(value) ? str(value) : undefined;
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

function affixTest(method: 'startsWith' | 'endsWith'): ValueFunction {
  return (value, affixes) => {
    const text = textOf(value);
    if (text === undefined) return undefined;
    return (Array.isArray(affixes) ? affixes : [affixes]).some((affix) => text[method](str(affix)));
  };
}

function intOf(value: Value, base: Value = 10): Value | undefined {
  if (base === 10) return toInt(value);
  return isInt(base) && typeof value === 'string' ? parseInteger(value, Number(base)) : undefined;
}

function exists({ arguments: [field] }: CallSite): Evaluator {
  return (scope, context) => field?.evaluate(scope, context) != null;
}

function matches({ arguments: [, pattern] }: CallSite): ValueFunction {
  let fixed: Search | undefined;
  try {
    fixed = typeof pattern?.literal === 'string' ? compilePattern(pattern.literal) : undefined;
  } catch (error) {
    throw new TextSyntaxError(`this is no regular expression: ${describeError(error)}`, pattern?.offset ?? 0);
  }
  return (value, given) => {
    const text = textOf(value);
    return text === undefined ? undefined : (fixed ?? compilePattern(str(given), { trusted: false }))(text);
  };
}

export const FUNCTIONS: Extensions = new Map<string, Extension>([
  ['exists', { usage: 'field', arity: [1, 1], compile: exists }],
  ['matches', { usage: 'text, pattern', arity: [2, 2], prepare: matches }],
  ['len', define('text or list', lengthOf)],
  ['abs', define('number', (value) => absolute(spelt(value)))],
  ['round', define('number[, places]', (value, places) => round(spelt(value), places), [1, 2])],
  ['min', define('a, b, …', extreme(-1), [1, 1000])],
  ['max', define('a, b, …', extreme(1), [1, 1000])],
  ['int', define('value[, base]', intOf, [1, 2])],
  ['float', define('value', toFloat)],
  ['str', define('value', str)],
  ['lower', define('text', (value) => textOf(value)?.toLowerCase())],
  ['upper', define('text', (value) => textOf(value)?.toUpperCase())],
  ['startswith', define('text, start', affixTest('startsWith'), [2, 2])],
  ['endswith', define('text, end', affixTest('endsWith'), [2, 2])],
  ...TIME_FUNCTIONS,
]);
