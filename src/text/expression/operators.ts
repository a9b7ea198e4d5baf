// Python's operators, with two changes: text that spells a number or a truth counts as one, and undefined means unknown.
import { asNumeric, calculate } from '../language/arithmetic.js';
import { contains, equal, ORDERINGS, order } from '../language/comparison.js';
import { DateTime } from '../objects.js';
import { parseNumber, toNumber } from '../plain.js';
import { str } from '../print.js';
import { readTime, timeValue } from '../time.js';
import { float, unwrap, type Value } from '../value.js';
import { BIT_OPERATORS, operateOnBits } from './bits.js';

export type Truth = boolean | undefined;
export type Comparison = (left: Value | undefined, right: Value | undefined) => Truth;

const TRUTHS = new Map([
  ['true', true],
  ['false', false],
]);

export function negate(truth: Truth): Truth {
  return truth === undefined ? undefined : !truth;
}

/** The number that a text spells, or else the value as it is. */
export function spelt(value: Value): Value {
  return typeof value === 'string' ? (parseNumber(value) ?? value) : value;
}

/** The time that a text spells as a date, or else the text. A number stays a number of seconds. */
export function speltTime(text: string): Value {
  try {
    return parseNumber(text) ?? timeValue(readTime(text)) ?? text;
  } catch {
    return text;
  }
}

/** A text is read as the kind of value that it stands beside. */
function beside(value: Value, other: Value): Value {
  if (typeof value !== 'string') return value;
  if (other instanceof DateTime) return speltTime(value);
  if (asNumeric(other) === undefined) return value;
  return (typeof other === 'boolean' ? TRUTHS.get(value.toLowerCase()) : undefined) ?? spelt(value);
}

/** Times subtract to seconds, and a number that is added or taken away is seconds. */
function operateOnTime(operator: string, left: Value, right: Value): Value | undefined {
  if (!(left instanceof DateTime)) return operator === '+' ? operateOnTime(operator, right, left) : undefined;
  if (right instanceof DateTime) {
    return operator === '-' ? float(Number(left.microseconds - right.microseconds) / 1e6) : undefined;
  }
  const seconds = toNumber(right);
  if (seconds === undefined || (operator !== '+' && operator !== '-')) return undefined;
  return timeValue(left.milliseconds + seconds * (operator === '+' ? 1000 : -1000));
}

export function operate(operator: string, left: Value, right: Value): Value | undefined {
  if (left instanceof DateTime || right instanceof DateTime) {
    return operateOnTime(operator, beside(left, right), beside(right, left));
  }
  if (operator === '+') return calculate(operator, beside(left, right), beside(right, left));
  const [a, b] = [spelt(left), spelt(right)];
  if (BIT_OPERATORS.has(operator)) return operateOnBits(operator, a, b);
  // Python would repeat the text, but `'offline' * 2` is a failed reading.
  return typeof a === 'string' || typeof b === 'string' ? undefined : calculate(operator, a, b);
}

/** NaN is a failed reading too, and must not clear an alert. */
export function orderLoosely(left: Value, right: Value): number | undefined {
  // Of two texts that both spell numbers, the numbers are compared.
  const first = typeof right === 'string' && parseNumber(right) !== undefined ? spelt(left) : beside(left, right);
  const difference = order(first, beside(right, first));
  return Number.isNaN(difference) ? undefined : difference;
}

function equalLoosely(left: Value, right: Value): Truth {
  return Number.isNaN(left) || Number.isNaN(right) ? undefined : equal(beside(left, right), beside(right, left));
}

function isIn(needle: Value, container: Value): Truth {
  const plain = unwrap(container);
  if (Array.isArray(plain)) return plain.some((item) => equalLoosely(needle, item));
  return contains(plain, typeof plain === 'string' && asNumeric(needle) !== undefined ? str(needle) : needle);
}

function onKnown(compare: (left: Value, right: Value) => Truth): Comparison {
  return (left, right) => (left == null || right == null ? undefined : compare(left, right));
}

function isSame(left: Value | undefined, right: Value | undefined): boolean {
  return (left ?? null) === (right ?? null);
}

function orderingOf(holds: (difference: number) => boolean): Comparison {
  return onKnown((left, right) => {
    const difference = orderLoosely(left, right);
    return difference === undefined ? undefined : holds(difference);
  });
}

export const COMPARISONS: Record<string, Comparison> = {
  '==': onKnown(equalLoosely),
  '!=': onKnown((left, right) => negate(equalLoosely(left, right))),
  in: onKnown(isIn),
  'not in': onKnown((left, right) => negate(isIn(left, right))),
  is: isSame,
  'is not': (left, right) => !isSame(left, right),
  ...Object.fromEntries(Object.entries(ORDERINGS).map(([operator, holds]) => [operator, orderingOf(holds)])),
};
