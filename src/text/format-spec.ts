// Python's format specification: what follows the colon in `{temperature:>6.1f}`.
import { fixed, floatText, isNegative, significant } from './floats.js';
import { MAX_WIDTH } from './limits.js';
import { kindOf, str } from './print.js';
import { characters } from './sequences.js';
import { Foreign, type Value, WholeFloat } from './value.js';

export interface Spec {
  fill?: string | undefined;
  align?: string | undefined;
  sign?: string | undefined;
  /** `z` */
  noNegativeZero?: boolean;
  /** `#` */
  alternate?: boolean;
  zeroPadded?: boolean;
  width: number;
  separator?: string | undefined;
  precision?: number | undefined;
  type: string;
}

const SPEC = /^(?:(.)?([<>=^]))?([-+ ])?(z)?(#)?(0)?(\d+)?([,_])?(?:\.(\d+))?([bcdeEfFgGnosxX%])?$/su;
const RADIXES: Record<string, number> = { '': 10, d: 10, n: 10, b: 2, o: 8, x: 16, X: 16 };

/** Undefined for what is no specification, though a date may still take it. */
function parseSpec(source: string): Spec | undefined {
  const match = SPEC.exec(source);
  if (!match) return undefined;
  const [, fill, align, sign, z, hash, zero, width, separator, precision, type = ''] = match;
  return {
    fill,
    align,
    sign,
    noNegativeZero: z !== undefined,
    alternate: hash !== undefined,
    zeroPadded: zero !== undefined,
    width: checkWidth(Number(width ?? 0)),
    separator,
    precision: precision === undefined ? undefined : checkWidth(Number(precision)),
    type,
  };
}

export function checkWidth(width: number): number {
  if (width > MAX_WIDTH) throw new Error(`a width or precision can be at most ${MAX_WIDTH}`);
  return width;
}

/** Formats a value that does not fit its specification as it is, or returns undefined. */
export type SpecFallback = (value: Value, source: string, spec: Spec | undefined) => string | undefined;

/** Python's `format(value, source)` as a function of the value. Throws at once if a width is too large. */
export function compileSpec(source: string, fallback?: SpecFallback): (value: Value) => string {
  if (source === '') return str;
  const spec = parseSpec(source);
  return (value) => {
    if (value instanceof Foreign) return value.format(source);
    const text = (spec && applySpec(value, spec)) ?? fallback?.(value, source, spec);
    if (text === undefined) throw new Error(`the format :${source} does not fit ${kindOf(value)}`);
    return text;
  };
}

/** Undefined if the specification does not fit the type of the value. */
export function applySpec(value: Value, spec: Spec): string | undefined {
  if (typeof value === 'string' || value instanceof Uint8Array) return formatText(str(value), spec);
  if (value instanceof WholeFloat) return formatFloat(value.value, spec);
  if (typeof value === 'number' && !Number.isInteger(value)) return formatFloat(value, spec);
  if (typeof value === 'boolean') return formatInteger(Number(value), spec);
  return typeof value === 'number' || typeof value === 'bigint' ? formatInteger(value, spec) : undefined;
}

function pad(sign: string, body: string, spec: Spec, align: string): string {
  const gap = spec.width === 0 ? 0 : spec.width - sign.length - characters(body).length;
  if (gap <= 0) return sign + body;
  const fill = spec.fill ?? (spec.zeroPadded ? '0' : ' ');
  if (align === '=') return sign + fill.repeat(gap) + body;
  const left = align === '^' ? Math.floor(gap / 2) : align === '>' ? gap : 0;
  return fill.repeat(left) + sign + body + fill.repeat(gap - left);
}

function formatText(text: string, spec: Spec): string | undefined {
  const { type, precision, align = '<' } = spec;
  const isForNumbers = spec.sign || spec.noNegativeZero || spec.alternate || spec.separator || align === '=';
  if (isForNumbers || (type !== '' && type !== 's')) return undefined;
  const kept = precision === undefined ? text : [...text.slice(0, 2 * precision)].slice(0, precision).join('');
  return pad('', kept, spec, align);
}

/** With separators between groups of `size` digits, and as many leading zeros as it takes to be `width` long. */
function group(digits: string, separator: string, size: number, width: number): string {
  const padded = digits.padStart(width - Math.floor((width - 1) / (size + 1)), '0');
  const groups: string[] = [];
  for (let end = padded.length; end > 0; end -= size) groups.push(padded.slice(Math.max(0, end - size), end));
  return groups.reverse().join(separator);
}

function layOutNumber(negative: boolean, prefix: string, whole: string, rest: string, spec: Spec): string {
  const sign = (negative ? '-' : spec.sign === '-' ? '' : (spec.sign ?? '')) + prefix;
  const align = spec.align ?? (spec.zeroPadded ? '=' : '>');
  if (spec.separator === undefined || whole === '') return pad(sign, whole + rest, spec, align);
  const groupsZeros = align === '=' && (spec.fill === undefined ? spec.zeroPadded : spec.fill === '0');
  const width = groupsZeros ? spec.width - sign.length - rest.length : 0;
  const size = (RADIXES[spec.type] ?? 10) === 10 ? 3 : 4;
  return pad(sign, group(whole, spec.separator, size, width) + rest, spec, align);
}

function formatInteger(value: number | bigint, spec: Spec): string | undefined {
  const { type, separator } = spec;
  const radix = RADIXES[type];
  if (radix === undefined && type !== 'c') {
    return Number.isFinite(Number(value)) ? formatFloat(Number(value), spec) : undefined;
  }
  if (spec.precision !== undefined || spec.noNegativeZero) return undefined;
  if (radix === undefined) {
    if (spec.sign || spec.alternate || separator || value < 0 || value > 0x10ffff) return undefined;
    return layOutNumber(false, '', '', String.fromCodePoint(Number(value)), spec);
  }
  if (separator && (type === 'n' || (separator === ',' && radix !== 10))) return undefined;
  const digits = BigInt(value < 0 ? -value : value).toString(radix);
  const prefix = spec.alternate && radix !== 10 ? `0${type}` : '';
  return layOutNumber(value < 0, prefix, type === 'X' ? digits.toUpperCase() : digits, '', spec);
}

function formatFloat(value: number, spec: Spec): string | undefined {
  const { type } = spec;
  if (!'eEfFgGn%'.includes(type) || (type === 'n' && spec.separator)) return undefined;
  const magnitude = Math.abs(type === '%' ? value * 100 : value);
  let text = Number.isFinite(magnitude) ? floatDigits(magnitude, spec) : floatText(magnitude);
  if (type === 'E' || type === 'F' || type === 'G') text = text.toUpperCase();
  const negative = isNegative(value) && !(spec.noNegativeZero && Number(text) === 0);
  const wholeLength = text.search(/\D|$/);
  const rest = text.slice(wholeLength) + (type === '%' ? '%' : '');
  return layOutNumber(negative, '', text.slice(0, wholeLength), rest, spec);
}

function floatDigits(magnitude: number, spec: Spec): string {
  const text = floatNotation(magnitude, spec);
  return spec.alternate && !text.includes('.') ? text.replace(/e|$/, '.$&') : text;
}

function floatNotation(magnitude: number, { type, precision, alternate }: Spec): string {
  if (type === 'f' || type === 'F' || type === '%') return fixed(magnitude, precision ?? 6);
  if (type === 'e' || type === 'E') return scientific(significant(magnitude, (precision ?? 6) + 1));
  if (type === '' && precision === undefined) return floatText(magnitude);
  const count = Math.max(precision ?? 6, 1);
  const rounded = significant(magnitude, count);
  // With no type, fixed notation always shows a decimal place, which takes up one of the digits.
  const isFixed = rounded.exponent >= -4 && rounded.exponent < (type === '' ? count - 1 : count);
  const full = isFixed ? fixed(magnitude, count - 1 - rounded.exponent) : scientific(rounded);
  if (alternate) return full;
  const short = full.replace(/\.(\d*[1-9])?0*/, (_, kept?: string) => (kept ? `.${kept}` : ''));
  return type === '' && isFixed && !short.includes('.') ? `${short}.0` : short;
}

function scientific({ digits, exponent }: { digits: string; exponent: number }): string {
  const mantissa = digits.length > 1 ? `${digits[0]}.${digits.slice(1)}` : digits;
  return `${mantissa}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}
