// What can follow `is`.
import { asNumeric, isInt } from '../language/arithmetic.js';
import { isOwned, onObjects } from '../owner.js';
import { isNumeric } from '../plain.js';
import { itemsOf } from '../sequences.js';
import { isDict, unwrap, type Value } from '../value.js';
import { type Builtin, Callable, isText, Safe, Stream, taking, Undefined } from './objects.js';
import { compare, operate, same } from './operators.js';
import { TEXT_METHODS } from './text-methods.js';

const COMPARISON_NAMES: Record<string, string[]> = {
  '==': ['eq', 'equalto'],
  '!=': ['ne'],
  '<': ['lt', 'lessthan'],
  '<=': ['le'],
  '>': ['gt', 'greaterthan'],
  '>=': ['ge'],
  in: [],
};

function isIterable(value: Value): boolean {
  return value instanceof Undefined || itemsOf(value) !== undefined;
}

/** A test that an object answers for itself. */
function asking(name: string, test: (value: Value) => boolean): (value: Value) => boolean {
  return (value) => onObjects(`is ${name}`, [value], () => test(value)) === true;
}

const OF_ONE_VALUE: Record<string, (value: Value) => boolean> = {
  boolean: (value) => typeof value === 'boolean',
  callable: asking('callable', (value) => value instanceof Callable),
  defined: (value) => !(value instanceof Undefined),
  escaped: (value) => value instanceof Safe,
  even: (value) => same(operate('%', value, 2), 0),
  false: (value) => value === false,
  float: (value) => isNumeric(value) && !isInt(value),
  integer: (value) => isInt(unwrap(value)),
  iterable: asking('iterable', isIterable),
  mapping: (value) => isDict(unwrap(value)),
  none: (value) => value === null,
  number: (value) => asNumeric(value) !== undefined,
  odd: (value) => same(operate('%', value, 2), 1),
  sequence: asking('sequence', (value) => isIterable(value) && !(value instanceof Stream)),
  string: (value) => isText(unwrap(value)),
  true: (value) => value === true,
  undefined: (value) => value instanceof Undefined,
};

export const TESTS: ReadonlyMap<string, Builtin> = new Map([
  ['divisibleby', taking('value num', (value, divisor) => same(operate('%', value, divisor), 0))],
  [
    'sameas',
    taking(
      'value other',
      (value, other) => value === other || (isOwned(value) && isOwned(other) && value.origin === other.origin),
    ),
  ],
  ['lower', TEXT_METHODS.islower],
  ['upper', TEXT_METHODS.isupper],
  ...Object.entries(OF_ONE_VALUE).map(([name, test]) => [name, taking('value', test)] as const),
  ...Object.entries(COMPARISON_NAMES).flatMap(([operator, names]) => {
    const test = taking('value other', (value, other) => compare(operator, value, other));
    return [operator, ...names].map((name) => [name, test] as const);
  }),
]);
