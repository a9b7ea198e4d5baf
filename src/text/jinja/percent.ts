// Python's `'%5.1f' % value`.
import { applySpec, checkWidth, type Spec } from '../format-spec.js';
import { asNumeric, isInt, toFloat, toInt } from '../language/arithmetic.js';
import { memberOfObject } from '../owner.js';
import { ascii, repr, str } from '../print.js';
import { member } from '../sequences.js';
import { isDict, Tuple, unwrap, type Value } from '../value.js';
import { outcome, wholeNumber } from './objects.js';

const DIRECTIVE = /%(?:\(([^()]*)\))?([-+ #0]*)(\*|\d*)(?:\.(\*|\d*))?[hlL]?(.?)/gs;
const TEXTS: Record<string, (value: Value) => string> = { s: str, r: repr, a: ascii };

function formatDirective(value: Value, flags: string, spec: Spec): string | undefined {
  const { type, width, precision } = spec;
  const align = flags.includes('-') ? '<' : '>';
  const print = TEXTS[type];
  if (print) return applySpec(print(value), { type: 's', align, width, precision });
  if (type === 'c') return applySpec(value, { type: isInt(value) ? 'c' : 's', align, width });
  if (asNumeric(value) === undefined) return undefined;
  const numeric: Spec = {
    ...spec,
    ...(align === '>' && flags.includes('0') ? { zeroPadded: true } : { align }),
    sign: ['+', ' '].find((sign) => flags.includes(sign)),
    alternate: flags.includes('#'),
  };
  if (/[efg]/i.test(type)) return applySpec(toFloat(value) ?? null, numeric);
  if (!/[diuoxX]/.test(type)) throw new Error(`%${type} is no format`);
  const whole = toInt(value) ?? null;
  const integral = { ...numeric, type: /[oxX]/.test(type) ? type : 'd', precision: undefined };
  if (precision === undefined) return applySpec(whole, integral);
  // The precision of an integer is its least number of digits.
  const signAndPrefix = (applySpec(Number(whole) < 0 ? -1 : 1, { ...integral, width: 0 })?.length ?? 1) - 1;
  const least = Math.max(precision + signAndPrefix, numeric.zeroPadded ? width : 0);
  const digits = applySpec(whole, { ...integral, align: '=', fill: '0', width: least });
  return digits && applySpec(digits, { type: 's', align, width });
}

export function formatPercent(format: string, operand: Value): string {
  const plain = unwrap(operand);
  const values = plain instanceof Tuple ? [...plain] : [operand];
  const take = (key?: string): Value => {
    const value = key === undefined ? values.shift() : memberOfObject('item', operand, key, member(operand, key));
    if (value === undefined) throw new Error(`a value is missing for ${repr(format)}`);
    return value;
  };
  const count = (digits: string): number => checkWidth(digits === '*' ? wholeNumber(take()) : Number(digits));
  const text = format.replace(DIRECTIVE, (directive, key, flags, width, precision, type) => {
    if (directive === '%%') return '%';
    const spec = { type, width: count(width), precision: precision === undefined ? undefined : count(precision) };
    const value = take(key);
    return outcome(formatDirective(value, flags, spec), directive, value);
  });
  if (values.length > 0 && !isDict(plain)) throw new Error(`there are too many values for ${repr(format)}`);
  return text;
}
