import { calculate } from '../language/arithmetic.js';
import { contains, equal, ORDERINGS, order } from '../language/comparison.js';
import { askOwner, isObject, isOwned, memberOfObject, onObjects } from '../owner.js';
import { repr, str } from '../print.js';
import { dictKey, item } from '../sequences.js';
import { isDict, originalKeys, Tuple, tuple, unwrap, type Value } from '../value.js';
import { defined, escaped, ItemGroup, isText, isTrue, joinMarkup, outcome, Safe, Undefined } from './objects.js';
import { formatPercent } from './percent.js';

const GROUP_PARTS = new Map<Value, number>([
  ['grouper', 0],
  ['list', 1],
]);

function escapedOperand(value: Value): Value {
  if (value instanceof Tuple) return tuple(value.map(escapedOperand));
  if (isDict(value)) return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, escapedOperand(each)]));
  return typeof value === 'string' || Array.isArray(value) ? escaped(value) : value;
}

function calculated(operator: string, left: Value, right: Value): Value {
  const result = calculate(operator, left, right);
  if (result === undefined && /[/%]/.test(operator) && equal(right, 0)) throw new Error('division by zero');
  return outcome(result, operator, left, right);
}

export function operate(operator: string, left: Value, right: Value): Value {
  if (operator === '%' && typeof left === 'string') return formatPercent(left, right);
  if (operator === '%' && left instanceof Safe) return new Safe(formatPercent(left.str(), escapedOperand(right)));
  if (operator === '+' && isText(left) && isText(right)) return joinMarkup([left, right], '');
  return onObjects(operator, [left, right], () => calculated(operator, left, right));
}

export function same(left: Value, right: Value): boolean {
  return compare('==', left, right);
}

function holdsObject(value: Value): boolean {
  return Array.isArray(value) ? value.some(holdsObject) : isObject(value);
}

export function difference(left: Value, right: Value): number {
  const known = order(left, right);
  const local = (): number => outcome(known, 'a comparison', left, right);
  return known === undefined && holdsObject([left, right]) ? Number(askOwner('order', [left, right], local)) : local();
}

function compareLocally(operator: string, left: Value, right: Value): boolean {
  const holds = ORDERINGS[operator];
  if (holds) return holds(difference(left, right));
  if (operator.endsWith('in')) {
    const found = right instanceof Undefined ? false : outcome(contains(right, left, true), 'in', left, right);
    return found === (operator === 'in');
  }
  const isSame = (left instanceof Undefined && right instanceof Undefined) || equal(left, right, true);
  return isSame === (operator === '==');
}

export function compare(operator: string, left: Value, right: Value): boolean {
  if (!isOwned(left) && !isOwned(right)) return compareLocally(operator, left, right);
  return isTrue(askOwner(operator, [left, right], () => compareLocally(operator, left, right)));
}

/** Whether a snapshot has this key in another type only, such as `1` for `'1'`. */
function hasLookAlike(object: Value, key: Value): boolean {
  const dict = unwrap(object);
  if (!isDict(dict) || !Object.hasOwn(dict, dictKey(key))) return false;
  return !equal(key, originalKeys(dict)?.get(dictKey(key)) ?? dictKey(key), true);
}

/** `target[key]` and `target.key` */
export function lookUp(target: Value, key: Value, kind: 'item' | 'attribute' = 'item'): Value {
  const name = target instanceof ItemGroup ? (GROUP_PARTS.get(key) ?? key) : key;
  const known = isOwned(target) && hasLookAlike(target, key) ? undefined : item(defined(target), name);
  const value = memberOfObject(kind, target, key, known);
  return value === undefined ? new Undefined(repr(key)) : value;
}

/** Follows the `attribute` argument of a filter, such as `'room.name'`. */
export function follow(target: Value, path: Value): Value {
  if (path === null) return target;
  const keys = str(path).split('.');
  return keys.reduce<Value>((value, key) => lookUp(value, /^\d+$/.test(key) ? Number(key) : key), target);
}
