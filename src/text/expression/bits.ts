// Python's operators on the bits of integers.
import { asNumeric, isInt, MAX_BITS } from '../language/arithmetic.js';
import { integer, type Value, WholeFloat } from '../value.js';

type BitOperator = (a: bigint, b: bigint) => bigint | undefined;

export const BIT_OPERATORS: ReadonlyMap<string, BitOperator> = new Map<string, BitOperator>([
  ['&', (a, b) => a & b],
  ['|', (a, b) => a | b],
  ['^', (a, b) => a ^ b],
  ['<<', (a, b) => (b < 0n || a.toString(2).length + Number(b) > MAX_BITS ? undefined : a << b)],
  ['>>', (a, b) => (b < 0n ? undefined : a >> b)],
]);

/** Bridges often send a register as `6.0`, so a whole float counts while it is exact. */
function bitsOf(value: Value): bigint | undefined {
  const number = asNumeric(value);
  if (number instanceof WholeFloat) return Number.isSafeInteger(number.value) ? BigInt(number.value) : undefined;
  return isInt(number) ? BigInt(number) : undefined;
}

export function operateOnBits(operator: string, left: Value, right: Value): Value | undefined {
  const [a, b] = [bitsOf(left), bitsOf(right)];
  const result = a === undefined || b === undefined ? undefined : BIT_OPERATORS.get(operator)?.(a, b);
  if (result === undefined) return undefined;
  const isLogical = typeof left === 'boolean' && typeof right === 'boolean' && operator.length === 1;
  return isLogical ? result === 1n : integer(result);
}
