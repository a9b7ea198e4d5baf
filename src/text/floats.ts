// Decimal digits of floats. JavaScript rounds a tie up and stops at 100 digits; Python rounds it to even, and goes on.

/** As Python's `repr`: the shortest text that reads back as the same float. */
export function floatText(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (isNegative(value)) return `-${floatText(-value)}`;
  if (value === Infinity) return 'inf';
  if (value >= 1e16 || (value < 1e-4 && value !== 0)) return value.toExponential().replace(/(?<=[+-])\d$/, '0$&');
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

/** True for -0 too. */
export function isNegative(value: number): boolean {
  return value < 0 || Object.is(value, -0);
}

export function divideToEven(numerator: bigint, denominator: bigint): bigint {
  const quotient = numerator / denominator;
  const excess = 2n * (numerator % denominator) - denominator;
  return excess > 0n || (excess === 0n && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

/** The digits of a finite, positive `value` times 10 to the `power`, rounded to a whole number. */
export function scaledDigits(value: number, power: number): string {
  let whole = value;
  let doublings = 0n;
  for (; !Number.isInteger(whole); doublings++) whole *= 2;
  const numerator = BigInt(whole) * 10n ** BigInt(Math.max(power, 0));
  return String(divideToEven(numerator, (10n ** BigInt(Math.max(-power, 0))) << doublings));
}

/** A finite, positive `value` with this many decimal places. */
export function fixed(value: number, places: number): string {
  const isTie = (value * 2 ** (places + 1)) % 2 === 1;
  if (!isTie && places <= 100 && value < 1e21) return value.toFixed(places);
  const digits = scaledDigits(value, places).padStart(places + 1, '0');
  return places === 0 ? digits : `${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

/** The first `count` digits of a finite, positive `value`, and the power of ten of the first. */
export function significant(value: number, count: number): { digits: string; exponent: number } {
  if (value === 0) return { digits: '0'.repeat(count), exponent: 0 };
  const exponent = Number(value.toExponential(100).split('e')[1]);
  const digits = scaledDigits(value, count - 1 - exponent);
  return { digits: digits.slice(0, count), exponent: digits.length > count ? exponent + 1 : exponent };
}
