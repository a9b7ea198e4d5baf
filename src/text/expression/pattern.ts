// Python's regular expressions, run by JavaScript's engine under a time limit.
import { createContext, Script } from 'node:vm';
import { describeError } from '../../base/errors.js';

const MAX_PATTERN_LENGTH = 65_536;
/** A search that cannot take more steps than this runs without the watchdog, which is slow to start. */
const HARMLESS_STEPS = 100_000_000;
const TIME_LIMIT_MS = 100;
const CHARACTERS_PER_EXTRA_MS = 20_000;

const WORD = '\\p{L}\\p{N}_';
const NOT_WORD = '\\p{M}\\p{S}\\p{Z}\\p{C}\\p{Pd}\\p{Ps}\\p{Pe}\\p{Pi}\\p{Pf}\\p{Po}';
const IN_SETS: Record<string, string> = { '\\w': WORD, '\\W': NOT_WORD };
const BOUNDARY = `(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}])`;
const LEADING_FLAGS = /^(?:\(\?[aimsux]+\))*/;
/** An escape, a set, a comment, a group's opening, a count, or one character. */
const TOKEN = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]?|\(\?#[^)]*\)?|\(\?(?:P=\w+\)|P<|[:=!<])|\{(?:\d+|\d*,\d*)\}|./gsu;

function spellings(flags: string): Map<string, string> {
  const byLine = flags.includes('m');
  const unicode: [string, string][] = [
    ['\\w', `[${WORD}]`],
    ['\\W', `[^${WORD}]`],
    ['\\b', `(?:${BOUNDARY})`],
    ['\\B', `(?!${BOUNDARY})`],
  ];
  return new Map([
    ['(?P<', '(?<'],
    ['\\A', '^'],
    ['\\Z', '$'],
    ['^', byLine ? '(?<![^\\n])' : '^'],
    ['$', byLine ? '(?![^\\n])' : '(?=\\n?$)'],
    ['.', flags.includes('s') ? '[^]' : '[^\\n]'],
    ['{', '\\{'],
    ['}', '\\}'],
    [']', '\\]'],
    ...(flags.includes('a') ? [] : unicode),
  ]);
}

/** Python lets any punctuation be escaped, and JavaScript does not. */
function respellEscape(escaped: string): string {
  return /^\\[a-z\d]$/i.test(escaped) ? escaped : `\\u{${escaped.codePointAt(1)?.toString(16)}}`;
}

function respell(token: string, flags: string): string {
  if (token.startsWith('\\') && token.length > 1) return respellEscape(token);
  if (token.startsWith('(?#')) return '';
  if (token.startsWith('(?P=')) return `\\k<${token.slice(4, -1)}>`;
  if (token.startsWith('{,')) return `{0${token.slice(1)}`;
  if (!token.startsWith('[')) return token;
  const set = token.replace(/\\./gsu, (part) => (!flags.includes('a') && IN_SETS[part]) || respellEscape(part));
  return set.replace(/^(\[\^?)\]/, '$1\\]');
}

function withoutLayout(tokens: string[]): string[] {
  let inComment = false;
  return tokens.filter((token) => {
    inComment = token === '#' || (inComment && token !== '\n');
    return !inComment && token.trim() !== '';
  });
}

/** The longest text on which a search is sure to be quick: each repetition multiplies the steps by its length. */
function harmlessLength(tokens: string[]): number {
  const isRepetition = (token: string): boolean => /^(?:[*+]|\{.*,.*|\{\d{3,}\})$/.test(token);
  if (tokens.some((token, at) => token === ')' && /^[*+{]/.test(tokens[at + 1] ?? ''))) return 0;
  const choices = tokens.filter((token) => token === '|' || token === '?').length;
  const steps = HARMLESS_STEPS / tokens.length / 2 ** choices;
  return steps ** (1 / (tokens.filter(isRepetition).length + 1));
}

/** Python's `re.search`. Throws if it has to be stopped. */
export type Search = (text: string) => RegExpExecArray | null;

/** Throws for a wrong pattern. One that is not `trusted` is always watched. */
export function compilePattern(source: string, { trusted = true } = {}): Search {
  if (source.length > MAX_PATTERN_LENGTH) throw new Error(`it is longer than ${MAX_PATTERN_LENGTH} characters`);
  const flags = LEADING_FLAGS.exec(source)?.[0] ?? '';
  const written = source.slice(flags.length).match(TOKEN) ?? [];
  const tokens = flags.includes('x') ? withoutLayout(written) : written;
  const known = spellings(flags);
  const translated = tokens.map((token) => known.get(token) ?? respell(token, flags)).join('');
  const pattern = construct(translated, flags.includes('i') ? 'iu' : 'u');
  const harmless = trusted ? harmlessLength(tokens) : 0;
  return (text) => {
    if (text.length < harmless) return pattern.exec(text);
    // A second try, since the first may have run out of time only because the machine stalled.
    let found = watched(pattern, text);
    if (found === undefined) found = watched(pattern, text);
    if (found === undefined) throw new Error('the search takes too long; avoid a repetition inside a repetition');
    return found;
  };
}

function construct(source: string, flags: string): RegExp {
  try {
    return new RegExp(source, flags);
  } catch (error) {
    throw new Error(describeError(error).replace(/^.*: /s, '').toLowerCase());
  }
}

/** Only a script can be given a time limit. This one is fixed, and its context is made once as that is slow. */
const SEARCH = new Script('pattern.exec(text)');
let context: Record<string, unknown> | undefined;

function watched(pattern: RegExp, text: string): RegExpExecArray | null | undefined {
  context ??= createContext();
  Object.assign(context, { pattern, text });
  try {
    return SEARCH.runInContext(context, { timeout: TIME_LIMIT_MS + Math.ceil(text.length / CHARACTERS_PER_EXTRA_MS) });
  } catch {
    return undefined;
  } finally {
    context.text = undefined;
  }
}
