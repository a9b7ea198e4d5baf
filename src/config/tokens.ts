// The tokens of Python's literals. A variable is replaced here, so that it is never looked for in a comment, and what
// it brings into a string cannot end that string.
import { MAX_DIGITS } from '../text/limits.js';
import { float, integer, type Value } from '../text/value.js';
import { VARIABLE } from './variables.js';

/** `row` counts the lines of the value from 0, and `end` is the offset after the token. */
export type LiteralToken = { row: number; end: number } & (
  | { kind: 'string' | 'value'; value: Value }
  | { kind: 'mark'; mark: string }
  | { kind: 'invalid'; message: string; fix?: string }
);

/** Gives the text of a variable that stands in this row. */
export type Expand = (variable: string, row: number) => string;

export const TYPOGRAPHIC_QUOTES = '‘’‚‛“”„‟«»‹›´`′″';
export const USE_PLAIN_QUOTES = `use plain quotes: ' or "`;

const SPACE = /[^\S\n]+|\\(?=\n)|[#;].*/y;
const STRING_START = /(u|r|b|br|rb)?('''|"""|'|")/iy;
const NUMBER = /[+-]? ?(?:0[xob][\da-f_]+|(?:\d[\d_]*(?:\.[\d_]*)?|\.\d[\d_]*)(?:e[+-]?\d+)?)(?![\w.])/iy;
const CONSTANT = /(?:true|false|none)(?!\w)/iy;
const BARE_VARIABLE = new RegExp(VARIABLE, 'y');
const VARIABLE_OR_ESCAPE = new RegExp(
  String.raw`${VARIABLE}|\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[0-7]{1,3}|[^$])`,
  'g',
);
const CONSTANTS: Record<string, Value> = { true: true, false: false, none: null };
const ESCAPES = new Map(Object.entries({ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', '\n': '' }));

function matchAt(pattern: RegExp, source: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(source);
}

/** The offset of the quote that closes a string, or -1. */
function findClosingQuote(source: string, from: number, quote: string): number {
  for (let at = from; at < source.length; at++) {
    if (source[at] === '\\') at++;
    else if (source.startsWith(quote, at)) return at;
    else if (source[at] === '\n' && quote.length === 1) break;
  }
  return -1;
}

/** How many brackets are open after this line, given how many were before it. */
export function bracketsLeftOpen(line: string, before: number): number {
  let depth = before;
  for (let at = 0; at < line.length; at++) {
    const character = line.charAt(at);
    if (character === '#' || character === ';') break;
    if (character === "'" || character === '"') at = findClosingQuote(line, at + 1, character);
    else if ('[({'.includes(character)) depth++;
    else if ('])}'.includes(character)) depth--;
    if (at < 0 || depth === 0) break;
  }
  return depth;
}

function unescaped(sequence: string): string {
  const body = sequence.slice(1);
  if (`\\'"`.includes(body)) return body;
  const code = /^[0-7]/.test(body) ? Number.parseInt(body, 8) : Number.parseInt(body.slice(1), 16);
  return code <= 0x10ffff ? String.fromCodePoint(code) : (ESCAPES.get(body) ?? sequence);
}

function readString(body: string, prefix: string, expand: (variable: string) => string): Value {
  const text = body.replace(VARIABLE_OR_ESCAPE, (match) => {
    if (match.startsWith('$')) return expand(match);
    return prefix.includes('r') ? match : unescaped(match);
  });
  return prefix.includes('b') ? Buffer.from(text, 'latin1') : text;
}

/** What Python does not take for a number, such as `007`, stays as it is written. */
function readNumber(written: string): Value {
  const digits = written.replace(/^[+-]? ?|_/g, '');
  const isNegative = written.startsWith('-');
  if (digits.length > MAX_DIGITS || /^0+[1-9]\d*$/.test(digits) || Number.isNaN(Number(digits))) return written;
  if (!/^0x/i.test(digits) && /[.e]/i.test(digits)) return float(Number(digits) * (isNegative ? -1 : 1));
  return integer(isNegative ? -BigInt(digits) : BigInt(digits));
}

function explainInvalid(character: string): { message: string; fix: string } {
  if (TYPOGRAPHIC_QUOTES.includes(character)) {
    return { message: `${character} is a typographic quote`, fix: USE_PLAIN_QUOTES };
  }
  if (character === '=') return { message: '= stands where : belongs', fix: "write an entry as 'name': value" };
  return { message: 'text stands without quotes', fix: "put it in quotes: 'like this'" };
}

/** Outside quotes, what a variable brings is read as Python if it can be, and is one text otherwise. */
function* tokensOfVariable(content: string, position: { row: number; end: number }): Generator<LiteralToken> {
  const tokens = [...tokenize(content)];
  const isPython = tokens.length > 0 && tokens.at(-1)?.kind !== 'invalid';
  if (isPython) for (const token of tokens) yield { ...token, ...position };
  else yield { kind: 'value', value: content, ...position };
}

/** Ends after the first invalid token. Without `expand`, nothing in the source is a variable. */
export function* tokenize(source: string, expand?: Expand): Generator<LiteralToken> {
  let row = 0;
  let end = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    const match = matchAt(pattern, source, end);
    end += match?.[0].length ?? 0;
    return match;
  };
  const expandHere = (variable: string): string => expand?.(variable, row) ?? variable;

  while (end < source.length) {
    const character = source.charAt(end);
    if ('\n[](){},:'.includes(character)) {
      end++;
      if (character === '\n') row++;
      else yield { kind: 'mark', mark: character, row, end };
      continue;
    }
    if (take(SPACE)) continue;

    const [, prefix = '', quote] = take(STRING_START) ?? [];
    if (quote) {
      const closing = findClosingQuote(source, end, quote);
      if (closing < 0) {
        const fix = `end it on the same line with a plain ${quote}, and write \\${quote[0]} for one inside it`;
        return yield { kind: 'invalid', message: 'a quote is never closed', fix, row, end };
      }
      const body = source.slice(end, closing);
      end = closing + quote.length;
      yield { kind: 'string', value: readString(body, prefix.toLowerCase(), expandHere), row, end };
      row += body.split('\n').length - 1;
      continue;
    }

    const [word] = take(NUMBER) ?? take(CONSTANT) ?? (expand && take(BARE_VARIABLE)) ?? [];
    if (word === undefined) return yield { kind: 'invalid', ...explainInvalid(character), row, end };
    if (character === '$') yield* tokensOfVariable(expandHere(word), { row, end });
    else if (/[a-z]/i.test(character)) yield { kind: 'value', value: CONSTANTS[word.toLowerCase()] ?? null, row, end };
    else yield { kind: 'value', value: readNumber(word), row, end };
  }
}
