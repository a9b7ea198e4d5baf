// The filters that tidy running text.
import { createRequire } from 'node:module';
import { str } from '../print.js';
import type { Value } from '../value.js';
import { isTrue, wholeNumber } from './objects.js';
import { splitLines } from './text-methods.js';

const SPACES = /([\t-\r ]+)/;
const LETTER = String.raw`[\p{L}_]`;
const BEFORE_DASH = String.raw`[\p{L}\p{N}_!"'&.,?]`;
const AFTER_DASH = String.raw`[\p{L}\p{N}_]`;
/** After a hyphen between two syllables, and on either side of a dash that is written `--`. */
const BREAK_IN_WORD = new RegExp(
  [
    `(?<=${LETTER}-?${LETTER}-)(?=${LETTER}-?${LETTER})`,
    `(?<=${BEFORE_DASH})(?=--+${AFTER_DASH})`,
    `(?=${AFTER_DASH})(?<=${BEFORE_DASH}--+)`,
  ].join('|'),
  'u',
);

interface Wrapping {
  width: number;
  breaksLongWords: boolean;
  breaksAtHyphens: boolean;
}

/** How much of a word that is too long for any line goes into the room that is left. */
function headLength(word: string[], room: number, { breaksAtHyphens }: Wrapping): number {
  const head = word.slice(0, room);
  const hyphen = breaksAtHyphens ? head.lastIndexOf('-') : -1;
  return hyphen > 0 && head.slice(0, hyphen).some((character) => character !== '-') ? hyphen + 1 : room;
}

function wrapParagraph(text: string, wrapping: Wrapping): string[] {
  const { width, breaksLongWords, breaksAtHyphens } = wrapping;
  const pieces = text.split(SPACES).flatMap((piece) => (breaksAtHyphens ? piece.split(BREAK_IN_WORD) : piece));
  const lines: string[] = [];
  let line: string[] = [];
  let room = width;
  const endLine = (): void => {
    if (line.at(-1)?.trim() === '') line.pop();
    if (line.length > 0) lines.push(line.join(''));
    [line, room] = [[], width];
  };
  for (const piece of pieces.filter(Boolean)) {
    const word = [...piece];
    const isDropped = (): boolean => line.length === 0 && lines.length > 0 && piece.trim() === '';
    let at = 0;
    while (word.length - at > room && !isDropped()) {
      if (word.length - at > width && breaksLongWords && room > 0) {
        const length = headLength(word.slice(at, at + room), room, wrapping);
        line.push(word.slice(at, at + length).join(''));
        at += length;
      } else if (line.length === 0) break;
      endLine();
    }
    if (isDropped()) continue;
    line.push(word.slice(at).join(''));
    room -= word.length - at;
    if (room < 0) endLine();
  }
  endLine();
  return lines;
}

export function wordWrap(
  value: Value,
  width: Value = 79,
  breaksLongWords: Value = true,
  lineEnd: Value = null,
  breaksAtHyphens: Value = true,
): string {
  const wrapping = {
    width: wholeNumber(width),
    breaksLongWords: isTrue(breaksLongWords),
    breaksAtHyphens: isTrue(breaksAtHyphens),
  };
  if (wrapping.width < 1) throw new Error('the width of wordwrap must be at least 1');
  const glue = str(lineEnd ?? '\n');
  return splitLines(str(value))
    .map((paragraph) => wrapParagraph(paragraph, wrapping).join(glue))
    .join(glue);
}

/** Looks no further than the last closing mark, since a search from each opening after it would be quadratic. */
function without(text: string, pattern: RegExp, closing: string): string {
  const end = text.lastIndexOf(closing);
  return end < 0 ? text : text.slice(0, end + closing.length).replace(pattern, '') + text.slice(end + closing.length);
}

export function stripTags(value: Value): string {
  // Loaded here, since its table is large and few templates need it.
  const { decodeHTML }: typeof import('entities') = createRequire(import.meta.url)('entities');
  const bare = without(without(str(value), /<!--.*?-->/gs, '-->'), /<[^>]*>/g, '>');
  return decodeHTML(bare.trim().replace(/\s+/g, ' '));
}
