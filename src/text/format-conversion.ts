// Converts a value that does not fit its specification: `{payload:.1f}` on `21.54`, or `{tst:%H:%M}` on a count.
import { unterminated } from './encoding.js';
import { applySpec, type Spec } from './format-spec.js';
import { isNumeric, parseNumber } from './plain.js';
import { str } from './print.js';
import { readTime, timeValue } from './time.js';
import { type Value, WholeFloat } from './value.js';

const TIME_DIRECTIVE = /%[-_0^]?[a-zA-Z]/;

/** Undefined if no conversion helps. Throws for an ambiguous date. */
export function formatConverted(given: Value, source: string, spec: Spec | undefined): string | undefined {
  const value = typeof given === 'string' ? unterminated(given) : given;
  if (!spec) return TIME_DIRECTIVE.test(source) ? timeValue(readTime(value))?.format(source) : undefined;
  const number = typeof value === 'string' ? parseNumber(value) : value;
  if (!isNumeric(number)) return undefined;
  // A precision would cut digits off the number.
  if (spec.type === 's') return spec.precision === undefined ? applySpec(str(value), spec) : undefined;
  const isWhole = number instanceof WholeFloat && Number.isSafeInteger(number.value);
  return applySpec(number, spec) ?? (isWhole ? applySpec(number.value, spec) : undefined);
}
