// The `pprint` filter: `repr` with sorted keys, laid out in lines of 80 characters.
import { repr } from '../print.js';
import { characters, dictFrom } from '../sequences.js';
import { isDict, Tuple, tuple, type Value } from '../value.js';
import { pairsOf } from './dictionaries.js';
import { difference } from './operators.js';
import { splitLines } from './text-methods.js';

const WIDTH = 80;

function fits(text: string, room: number): boolean {
  return characters(text).length <= room;
}

function withSortedKeys(value: Value): Value {
  if (value instanceof Tuple) return tuple(value.map(withSortedKeys));
  if (Array.isArray(value)) return value.map(withSortedKeys);
  if (!isDict(value)) return value;
  const pairs = pairsOf(value).sort(([a = null], [b = null]) => difference(a, b));
  return dictFrom(pairs.map(([key = null, item = null]) => [key, withSortedKeys(item)]));
}

/** Cuts a text after its line breaks, and between words where a line is too long. */
function literalsOf(text: string, room: number, reserved: number): string[] {
  const lines = splitLines(text, true);
  return lines.flatMap((line, row) => {
    const words = line.match(/\S+\s*|\s+/g) ?? [];
    const parts: string[] = [];
    for (const [at, word] of words.entries()) {
      const isLast = row === lines.length - 1 && at === words.length - 1;
      const longer = parts.at(-1) + word;
      if (at > 0 && fits(repr(longer), isLast ? room - reserved : room)) parts[parts.length - 1] = longer;
      else parts.push(word);
    }
    return parts.map(repr);
  });
}

/** `column` is where the value begins, and `reserved` the length of what follows it on its last line. */
function layOut(value: Value, column: number, reserved: number): string {
  const flat = repr(value);
  if (fits(flat, WIDTH - column - reserved)) return flat;
  if (typeof value === 'string') {
    const margin = column === 0 ? 1 : column;
    const literals = literalsOf(value, WIDTH - margin, column === 0 ? 1 : reserved);
    const text = literals.join(`\n${' '.repeat(margin)}`);
    if (literals.length <= 1) return flat;
    return column === 0 ? `(${text})` : text;
  }
  if (!isDict(value) && !Array.isArray(value)) return flat;
  const entries = Array.isArray(value)
    ? value.map((item) => ({ label: '', item }))
    : pairsOf(value).map(([key = null, item = null]) => ({ label: `${repr(key)}: `, item }));
  const closing = flat.slice(value instanceof Tuple && value.length === 1 ? -2 : -1);
  const lines = entries.map(({ label, item }, at) => {
    const after = at === entries.length - 1 ? reserved + closing.length : 1;
    return label + layOut(item, column + 1 + characters(label).length, after);
  });
  return flat[0] + lines.join(`,\n${' '.repeat(column + 1)}`) + closing;
}

export function prettyPrint(value: Value): string {
  return layOut(withSortedKeys(value), 0, 0);
}
