// Python's comparisons. Where Python raises an error, the result here is undefined.
import { DateTime } from '../objects.js';
import { str } from '../print.js';
import { dictKey } from '../sequences.js';
import { Foreign, isDict, own, Tuple, unwrap, type Value, WholeFloat } from '../value.js';
import { asNumeric } from './arithmetic.js';

type Scalar = number | bigint | string;

/** What JavaScript's own operators compare rightly, with a name for its kind. */
function comparable(value: Value): [kind: string, scalar: Scalar] | undefined {
  const number = asNumeric(value);
  if (number !== undefined) return ['number', number instanceof WholeFloat ? number.value : number];
  const plain = unwrap(value);
  if (typeof plain === 'string' || plain instanceof Uint8Array) return ['text', str(plain)];
  return plain instanceof DateTime ? ['time', plain.microseconds] : undefined;
}

function sign(a: Scalar, b: Scalar): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return a <= b ? 0 : Number.NaN;
}

/** Negative, zero or positive as `left` comes before, with or after `right`; NaN if one of them is. */
export function order(left: Value, right: Value): number | undefined {
  if (typeof left === 'number' && typeof right === 'number') return sign(left, right);
  const a = comparable(left);
  const b = comparable(right);
  if (a && b) return a[0] === b[0] ? sign(a[1], b[1]) : undefined;
  const [first, second] = [unwrap(left), unwrap(right)];
  if (!Array.isArray(first) || !Array.isArray(second)) return undefined;
  const at = first.findIndex((item, index) => index < second.length && !equal(item, second[index]));
  return at < 0 ? first.length - second.length : order(first[at] ?? null, second[at] ?? null);
}

/** Unless `exact`, a tuple equals a list of the same items, and a date its midnight. */
export function equal(left: Value, right: Value | undefined, exact = false): boolean {
  if (left === right) return true;
  if (right === undefined || (typeof left === 'string' && typeof right === 'string')) return false;
  const [a, b] = [unwrap(left), unwrap(right)];
  if (Array.isArray(a) && Array.isArray(b)) {
    if (exact && a instanceof Tuple !== b instanceof Tuple) return false;
    return a.length === b.length && a.every((item, at) => equal(item, b[at], exact));
  }
  if (a instanceof Foreign && b instanceof Foreign && a.origin !== undefined && a.origin === b.origin) return true;
  if (exact && a instanceof DateTime && b instanceof DateTime && a.iso.includes('T') !== b.iso.includes('T'))
    return false;
  if (!isDict(a) || !isDict(b)) return order(a, b) === 0;
  const entries = Object.entries(a);
  return entries.length === Object.keys(b).length && entries.every(([key, item]) => equal(item, own(b, key), exact));
}

/** `needle in container` */
export function contains(container: Value, needle: Value, exact = false): boolean | undefined {
  const plain = unwrap(container);
  if (Array.isArray(plain)) return plain.some((item) => equal(needle, item, exact));
  if (isDict(plain)) return Object.hasOwn(plain, dictKey(needle));
  const [whole, part] = [comparable(plain), comparable(needle)];
  return whole?.[0] === 'text' && part?.[0] === 'text' ? String(whole[1]).includes(String(part[1])) : undefined;
}

/** What each ordering operator makes of the result of `order`. */
export const ORDERINGS: Record<string, (difference: number) => boolean> = {
  '<': (difference) => difference < 0,
  '<=': (difference) => difference <= 0,
  '>': (difference) => difference > 0,
  '>=': (difference) => difference >= 0,
};
