import { calculate } from '../language/arithmetic.js';
import { contains, equal, ORDERINGS, order } from '../language/comparison.js';
import { repr, str } from '../print.js';
import { item } from '../sequences.js';
import { isDict, Tuple, tuple, type Value } from '../value.js';
import { defined, escaped, Group, joinMarkup, outcome, Safe, Undefined } from './objects.js';
import { formatPercent } from './percent.js';

const GROUP_PARTS = new Map<Value, number>([
  ['grouper', 0],
  ['list', 1],
]);

export function isText(value: Value): boolean {
  return typeof value === 'string' || value instanceof Safe;
}

function escapedOperand(value: Value): Value {
  if (value instanceof Tuple) return tuple(value.map(escapedOperand));
  if (isDict(value)) return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, escapedOperand(each)]));
  return typeof value === 'string' || Array.isArray(value) ? escaped(value) : value;
}

export function operate(operator: string, left: Value, right: Value): Value {
  if (operator === '%' && typeof left === 'string') return formatPercent(left, right);
  if (operator === '%' && left instanceof Safe) return new Safe(formatPercent(left.str(), escapedOperand(right)));
  if (operator === '+' && isText(left) && isText(right)) return joinMarkup([left, right], '');
  const result = calculate(operator, left, right);
  if (result === undefined && /[/%]/.test(operator) && equal(right, 0)) throw new Error('division by zero');
  return outcome(result, operator, left, right);
}

export function same(left: Value, right: Value): boolean {
  return (left instanceof Undefined && right instanceof Undefined) || equal(left, right);
}

export function difference(left: Value, right: Value): number {
  return outcome(order(left, right), 'a comparison', left, right);
}

export function compare(operator: string, left: Value, right: Value): boolean {
  const holds = ORDERINGS[operator];
  if (holds) return holds(difference(left, right));
  if (!operator.endsWith('in')) return same(left, right) === (operator === '==');
  const found = right instanceof Undefined ? false : outcome(contains(right, left), 'in', left, right);
  return found === (operator === 'in');
}

/** `target[key]` and `target.key` */
export function lookUp(target: Value, key: Value): Value {
  const value = item(defined(target), target instanceof Group ? (GROUP_PARTS.get(key) ?? key) : key);
  return value === undefined ? new Undefined(repr(key)) : value;
}

/** Follows the `attribute` argument of a filter, such as `'room.name'`. */
export function follow(target: Value, path: Value): Value {
  if (path === null) return target;
  const keys = str(path).split('.');
  return keys.reduce<Value>((value, key) => lookUp(value, /^\d+$/.test(key) ? Number(key) : key), target);
}
