// The functions of expressions that read texts.
import { describeError } from '../../base/errors.js';
import { TextSyntaxError } from '../errors.js';
import { TEXT_METHODS } from '../jinja/text-methods.js';
import { parseInteger } from '../language/arithmetic.js';
import { isNumeric, parseNumber } from '../plain.js';
import { str } from '../print.js';
import { dictOf, unwrap, type Value } from '../value.js';
import type { CallSignature, Extension, PlainFunction } from './extension.js';
import { compilePattern, type Search } from './pattern.js';

const MAX_NUMBER_TEXT = 1000;
/** A word, whose digits are part of it as in `CO2` and `m3`, or else a number in the first group. */
const WORD_OR_NUMBER = /\p{L}[\p{L}\d_]*(?:[.,-]\d+)*|([-+]?(?:0x[\da-f]+|(?:\d+|\.\d+)(?:[.,]\d+)*(?:e[-+]?\d+)?))/giu;
/** Groups of three digits, with a second separator that shows them to be thousands. */
const THOUSANDS = /^[-+]?\d{1,3}([.,])\d{3}(?=[.,])(?:\1\d{3})*(?:(?!\1)[.,]\d+)?$/;

/** A payload such as `404` is text, and the same in JSON a number. Both serve as text. */
function textOf(value: Value): string | undefined {
  return typeof value === 'string' || typeof value === 'boolean' || isNumeric(value) ? str(value) : undefined;
}

/** A text with several numbers, such as `12:30`, has no one number. */
function numberIn(value: Value): Value | undefined {
  const plain = unwrap(value);
  if (typeof plain !== 'string') return isNumeric(plain) ? plain : undefined;
  if (plain.length > MAX_NUMBER_TEXT) return undefined;
  const signed = plain.replace(/^\s*[-−–]\s*|−/g, '-');
  const [written, another] = [...signed.matchAll(WORD_OR_NUMBER)].flatMap(([, number]) => number ?? []);
  if (written === undefined || another !== undefined) return undefined;
  if (/x/i.test(written)) return parseInteger(written, 16);
  const separator = THOUSANDS.exec(written)?.[1];
  return parseNumber((separator ? written.replaceAll(separator, '') : written).replace(',', '.'));
}

function searching(use: (match: RegExpExecArray | null) => Value | undefined): PlainFunction {
  return {
    usage: 'text, pattern',
    arity: [2, 2],
    prepare({ arguments: [, pattern] }) {
      let fixed: Search | undefined;
      try {
        fixed = typeof pattern?.literal === 'string' ? compilePattern(pattern.literal) : undefined;
      } catch (error) {
        throw new TextSyntaxError(`this is no regular expression: ${describeError(error)}`, pattern?.offset ?? 0);
      }
      return (value, given) => {
        const text = textOf(value);
        return text === undefined ? undefined : use((fixed ?? compilePattern(str(given), { trusted: false }))(text));
      };
    },
  };
}

function extracted(match: RegExpExecArray | null): Value | undefined {
  if (!match?.groups) return match?.[match.length > 1 ? 1 : 0];
  return dictOf(Object.entries(match.groups).map(([name, text]) => [name, text ?? null]));
}

function affixTest(usage: string, method: 'startsWith' | 'endsWith'): PlainFunction {
  return {
    usage,
    arity: [2, 2],
    call(value, affixes) {
      const text = textOf(value);
      if (text === undefined) return undefined;
      return (Array.isArray(affixes) ? affixes : [affixes]).some((affix) => text[method](str(affix)));
    },
  };
}

/** From the signature of a template's method, such as `self old new count?`. */
function signatureOf(signature: string): CallSignature {
  const [, ...parameters] = signature.split(' ');
  const usage = parameters.map((name) => (name.endsWith('?') ? `[, ${name.slice(0, -1)}]` : `, ${name}`)).join('');
  const required = parameters.filter((name) => !name.endsWith('?'));
  return { usage: `text${usage}`, arity: [1 + required.length, 1 + parameters.length] };
}

/** The methods that text has in templates. */
export const TEXT_METHOD_FUNCTIONS: [string, Extension][] = Object.entries(TEXT_METHODS).map(([name, method]) => [
  name,
  {
    ...('signature' in method ? signatureOf(String(method.signature)) : { usage: 'text, a, b, …', arity: [1, 1000] }),
    takesBytes: name === 'hex',
    call(subject, ...values) {
      const self = subject instanceof Uint8Array ? subject : textOf(subject);
      return self === undefined ? undefined : method([self, ...values], {});
    },
  },
]);

export const TEXT_FUNCTIONS: [string, Extension][] = [
  ['matches', searching((match) => match !== null)],
  ['extract', searching(extracted)],
  ['number', { usage: 'text', arity: [1, 1], call: numberIn }],
  ['startswith', affixTest('text, start', 'startsWith')],
  ['endswith', affixTest('text, end', 'endsWith')],
];
