// `a=1;b=2`. A separator counts only before the next name, so `t=21,5;note=door open` is two pairs.
import { dictOf, type Value } from '../../text/value.js';
import { type Decoder, setting } from '../contract.js';
import { excerpt, inputText } from '../input.js';
import { checkSize, ValueCount } from '../limits.js';
import { numberOrText } from '../values.js';

const SEPARATORS = String.raw`;,&|\t\r\n`;
const BETWEEN_PAIRS = new RegExp(`[${SEPARATORS} ]*`, 'y');
const IS_SEPARATOR = new RegExp(`[${SEPARATORS}\\s]`);

function signIn(value: Value): string {
  if (value === '=' || value === ':') return value;
  throw new Error("the sign between a name and its value must be '=' or ':'");
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** The text between the quotes that begin at `start`, and where it ends. Undefined if there are none. */
function quotedAt(text: string, start: number): [value: string, end: number] | undefined {
  if (text[start] !== '"') return undefined;
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  if (at >= text.length) throw new Error(`the quote at character ${start + 1} is not closed`);
  return [text.slice(start + 1, at).replace(/\\(["\\])/g, '$1'), at + 1];
}

function reader(sign: string): (text: string) => Value {
  const letter = `[^${SEPARATORS}${sign}"{}]`;
  const name = new RegExp(`(${letter}{1,200})${sign}`, 'y');
  // After a space a name is one word, and after another separator it may have several.
  const next = new RegExp(`[${SEPARATORS}](?=${letter}{1,200}${sign})| (?=(?:(?! )${letter}){1,200}${sign})|$`, 'g');

  function bareAt(text: string, start: number): [value: string, end: number] {
    const end = matchAt(next, text, start)?.index ?? text.length;
    let last = end;
    while (last > start && IS_SEPARATOR.test(text.charAt(last - 1))) last--;
    return [text.slice(start, last).trimStart(), end];
  }

  return (text) => {
    const entries: [string, Value][] = [];
    const count = new ValueCount();
    for (let at = 0; ; ) {
      at += matchAt(BETWEEN_PAIRS, text, at)?.[0].length ?? 0;
      if (at >= text.length) break;
      const [written, key] = matchAt(name, text, at) ?? [];
      if (!written || !key) throw new Error(`${excerpt(text.slice(at))} is not NAME${sign}VALUE`);
      const start = at + written.length;
      const [value, end] = quotedAt(text, text[start] === ' ' ? start + 1 : start) ?? bareAt(text, start);
      count.add();
      entries.push([key.trim(), value === '' ? null : numberOrText(value)]);
      at = end;
    }
    if (entries.length === 0) throw new Error('it has no pair');
    return dictOf(entries);
  };
}

export default {
  usage: 'text[, sign]',
  arity: [1, 2],
  prepare(site) {
    const read = reader(setting(site, 1, signIn) ?? '=');
    return (input) => {
      const text = inputText(input);
      checkSize(text);
      return read(text);
    };
  },
} satisfies Decoder;
