// Python's arithmetic. Where Python raises an error, the result here is undefined.
import { divideToEven, fixed, isNegative, scaledDigits } from '../floats.js';
import { MAX_DIGITS, MAX_LENGTH } from '../limits.js';
import { isNumeric, type Numeric, parseNumber } from '../plain.js';
import { float, integer, Tuple, tuple, unwrap, type Value, WholeFloat } from '../value.js';

export const MAX_BITS = Math.floor(MAX_DIGITS * Math.log2(10));
const TOO_LARGE = 1n << BigInt(MAX_BITS);
/** No float has a digit further from the point. */
const MAX_PLACES = 1100;

/** A boolean is an int. */
export function asNumeric(value: Value): Numeric | undefined {
  const plain = unwrap(value);
  if (typeof plain === 'boolean') return Number(plain);
  return isNumeric(plain) ? plain : undefined;
}

export function isInt(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isInteger(value);
}

function asDouble(value: Numeric): number {
  return value instanceof WholeFloat ? value.value : Number(value);
}

function floorModulo(a: bigint, b: bigint): bigint {
  return ((a % b) + b) % b;
}

function wholePower(base: bigint, exponent: bigint): bigint | undefined {
  const bits = (base < 0n ? -base : base).toString(2).length - 1;
  if (bits === 0) return exponent === 0n ? 1n : base ** (2n - (exponent % 2n));
  return bits * Number(exponent) > MAX_BITS ? undefined : base ** exponent;
}

const ON_INTEGERS: Record<string, (a: bigint, b: bigint) => bigint | undefined> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '//': (a, b) => (b === 0n ? undefined : (a - floorModulo(a, b)) / b),
  '%': (a, b) => (b === 0n ? undefined : floorModulo(a, b)),
  '**': wholePower,
};

function floatModulo(a: number, b: number): number {
  const remainder = a % b;
  if (remainder === 0) return b < 0 ? -0 : 0;
  return remainder < 0 === b < 0 ? remainder : remainder + b;
}

function floatFloorDivision(a: number, b: number): number {
  const remainder = a % b;
  const quotient = (a - remainder) / b - (remainder !== 0 && remainder < 0 !== b < 0 ? 1 : 0);
  if (quotient === 0) return isNegative(a / b) ? -0 : 0;
  const floor = Math.floor(quotient);
  return quotient - floor > 0.5 ? floor + 1 : floor;
}

function floatPower(base: number, exponent: number): number | undefined {
  const power = base ** exponent;
  return Number.isFinite(power) || !Number.isFinite(base) || !Number.isFinite(exponent) ? power : undefined;
}

const ON_FLOATS: Record<string, (a: number, b: number) => number | undefined> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => (b === 0 ? undefined : a / b),
  '//': (a, b) => (b === 0 ? undefined : floatFloorDivision(a, b)),
  '%': (a, b) => (b === 0 ? undefined : floatModulo(a, b)),
  '**': floatPower,
};

function onNumbers(operator: string, a: Numeric, b: Numeric): Value | undefined {
  if (isInt(a) && isInt(b) && operator !== '/' && (operator !== '**' || b >= 0)) {
    const result = ON_INTEGERS[operator]?.(BigInt(a), BigInt(b));
    return result === undefined || result > TOO_LARGE || -result > TOO_LARGE ? undefined : integer(result);
  }
  const result = ON_FLOATS[operator]?.(asDouble(a), asDouble(b));
  return result === undefined ? undefined : float(result);
}

function concatenate(a: Value, b: Value): Value | undefined {
  if (typeof a === 'string' && typeof b === 'string') return a.length + b.length > MAX_LENGTH ? undefined : a + b;
  if (!Array.isArray(a) || !Array.isArray(b) || a.length + b.length > MAX_LENGTH) return undefined;
  return a instanceof Tuple ? tuple(a.concat(b)) : a.concat(b);
}

function repeat(sequence: Value, times: Numeric | undefined): Value | undefined {
  if (!isInt(times) || (typeof sequence !== 'string' && !Array.isArray(sequence))) return undefined;
  const count = sequence.length === 0 ? 0 : Math.max(Number(times), 0);
  if (sequence.length * count > MAX_LENGTH) return undefined;
  if (typeof sequence === 'string') return sequence.repeat(count);
  const items = Array.from({ length: sequence.length * count }, (_, at) => sequence[at % sequence.length] ?? null);
  return sequence instanceof Tuple ? tuple(items) : items;
}

export function calculate(operator: string, left: Value, right: Value): Value | undefined {
  const a = asNumeric(left);
  const b = asNumeric(right);
  if (a !== undefined && b !== undefined) return onNumbers(operator, a, b);
  if (operator === '+') return concatenate(unwrap(left), unwrap(right));
  return operator === '*' ? (repeat(unwrap(left), b) ?? repeat(unwrap(right), a)) : undefined;
}

export function applySign(operator: string, value: Value): Value | undefined {
  const number = asNumeric(value);
  return number === undefined ? undefined : onNumbers('*', number, operator === '-' ? -1 : 1);
}

export function absolute(value: Value): Value | undefined {
  const number = asNumeric(value);
  return number === undefined ? undefined : applySign(isNegative(asDouble(number)) ? '-' : '+', number);
}

/** As Python's `round`: a tie goes to the even neighbour, and without `places` the result is an int. */
export function round(value: Value, places: Value = null): Value | undefined {
  const number = asNumeric(value);
  if (number === undefined || (places !== null && !isInt(places))) return undefined;
  const count = Math.max(Math.min(Number(places), MAX_PLACES), -MAX_DIGITS);
  if (isInt(number)) {
    const unit = 10n ** BigInt(Math.max(-count, 0));
    const sign = number < 0 ? -1n : 1n;
    return integer(sign * divideToEven(sign * BigInt(number), unit) * unit);
  }
  const magnitude = Math.abs(asDouble(number));
  if (!Number.isFinite(magnitude)) return places === null ? undefined : number;
  const digits = count >= 0 ? fixed(magnitude, count) : `${scaledDigits(magnitude, count)}e${-count}`;
  const rounded = float(isNegative(asDouble(number)) ? -Number(digits) : Number(digits));
  return places === null ? toInt(rounded) : rounded;
}

function numberIn(value: Value): Numeric | undefined {
  const plain = unwrap(value);
  return typeof plain === 'string' ? parseNumber(plain.replace(/(?<=\d)_(?=\d)/g, '')) : asNumeric(plain);
}

/** As Python's `int`, which here also takes text such as `21.5`. */
export function toInt(value: Value): number | bigint | undefined {
  const number = numberIn(value);
  if (number === undefined || isInt(number)) return number;
  return Number.isFinite(asDouble(number)) ? integer(BigInt(Math.trunc(asDouble(number)))) : undefined;
}

/** As Python's `float`. */
export function toFloat(value: Value): number | WholeFloat | undefined {
  const number = numberIn(value);
  if (number !== undefined) return float(asDouble(number));
  const word = typeof value === 'string' ? value.trim().toLowerCase() : '';
  if (/^[+-]?inf(inity)?$/.test(word)) return word.startsWith('-') ? -Infinity : Infinity;
  return /^[+-]?nan$/.test(word) ? Number.NaN : undefined;
}

const RADIX_PREFIXES: Record<number, RegExp> = { 2: /^0b/, 8: /^0o/, 16: /^0x/ };

/** As Python's `int(text, base)`. */
export function parseInteger(text: string, base: number): number | bigint | undefined {
  const [, sign, unsigned = ''] = /^([+-]?)(\w+)$/.exec(text.trim().toLowerCase()) ?? [];
  const digits = unsigned.replace(RADIX_PREFIXES[base] ?? '', '').replaceAll('_', '');
  if (digits === '' || digits.length > MAX_DIGITS || base < 2) return undefined;
  let total = 0n;
  for (const character of digits) {
    const digit = Number.parseInt(character, base);
    if (Number.isNaN(digit)) return undefined;
    total = total * BigInt(base) + BigInt(digit);
  }
  return integer(sign === '-' ? -total : total);
}
