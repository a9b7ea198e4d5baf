// The line structure of Python's ConfigParser. What a value means is decided in option.ts.
import { lastAtMost } from '../text/sequences.js';
import type { Diagnostics } from './diagnostics.js';
import type { Place } from './section.js';
import { bracketsLeftOpen } from './tokens.js';

export interface WrittenOption {
  name: string;
  place: Place;
  /** The rows of its value, trimmed, without those that are comments. */
  text: string;
  /** The rows that do not follow the one before in the file, each with its line there. */
  jumps: { row: number; line: number }[];
}

export interface WrittenSection {
  name: string;
  place: Place;
  options: WrittenOption[];
}

/** After this many, the file is plainly something else, and more messages would only bury the first. */
const MOST_STRAY_LINES = 20;
const STARTS_OPTION = /^[a-z_][\w.-]*\s*[=:]/i;
const STARTS_LIST = /^\[\s*[ubr]?['"[({]/;

/** Where a row of a value is, counted from 0. */
export function placeOfRow({ place, jumps }: Pick<WrittenOption, 'place' | 'jumps'>, row: number): Place {
  const jump = jumps[lastAtMost(jumps, row, (each) => each.row)] ?? { row: 0, line: place.line };
  return { file: place.file, line: jump.line + row - jump.row };
}

/** The lines that are neither blank nor comments, each with the number of blank ones since the last. */
function* linesOf(content: string): Generator<{ text: string; indent: number; line: number; blanks: number }> {
  for (let start = 0, line = 1, blanks = 0; start < content.length; line++) {
    const lineEnd = content.indexOf('\n', start);
    const written = content.slice(start, lineEnd < 0 ? undefined : lineEnd);
    start += written.length + 1;
    const text = written.trim();
    if (text === '') blanks++;
    else if (!text.startsWith('#') && !text.startsWith(';')) {
      yield { text, indent: written.length - written.trimStart().length, line, blanks };
      blanks = 0;
    }
  }
}

function headingName(text: string): string | undefined {
  if (!text.startsWith('[')) return undefined;
  const beforeComment = text.search(/\]\s+[;#]/);
  const end = beforeComment > 0 ? beforeComment : text.lastIndexOf(']');
  return text.slice(1, Math.max(end, 1)).trim() || undefined;
}

/** The option whose value is being read. */
class OpenValue {
  /** Undefined before its first text, and 0 for good once it is not inside the bracket that it began with. */
  #depth: number | undefined;
  #row = 0;

  constructor(
    private readonly option: WrittenOption,
    private readonly indent: number,
  ) {}

  /** An open bracket goes on in column 0, but never swallows the next option or section. */
  takes(text: string, indent: number): boolean {
    if (indent > this.indent) return true;
    if (!this.#depth || STARTS_OPTION.test(text)) return false;
    return headingName(text) === undefined || STARTS_LIST.test(text) || text.endsWith(',');
  }

  add(text: string, line: number, blanks = 0): void {
    if (text === '') return;
    const { option } = this;
    const breaks = this.#depth === undefined ? 0 : blanks + 1;
    this.#row += breaks;
    option.text += '\n'.repeat(breaks) + text;
    if (placeOfRow(option, this.#row).line !== line) option.jumps.push({ row: this.#row, line });
    if (this.#depth === undefined) this.#depth = /^[[({]/.test(text) ? bracketsLeftOpen(text, 0) : 0;
    else if (this.#depth > 0) this.#depth = bracketsLeftOpen(text, this.#depth);
  }
}

function explainStrayLine(text: string, inSection: boolean): [message: string, fix: string] {
  if (text.startsWith('[')) return ['this heading is not complete', 'write it as [name]'];
  if (!inSection) return ['this line stands before the first section', 'put a heading such as [defaults] above it'];
  if (/^[\])}]/.test(text)) return ['this bracket closes nothing', 'remove it, or the one that closes too early'];
  return [
    'this line is neither a [section] nor an option',
    'write name = value, indent it to continue the value above, or begin a comment with #',
  ];
}

export function parseIni(content: string, file: string, diagnostics: Diagnostics): WrittenSection[] {
  const sections: WrittenSection[] = [];
  let open: OpenValue | undefined;
  let strayLines = 0;

  for (const { text, indent, line, blanks } of linesOf(content)) {
    if (open?.takes(text, indent)) {
      open.add(text, line, blanks);
      continue;
    }

    open = undefined;
    const place = { file, line };
    const heading = headingName(text);
    const section = sections.at(-1);
    const delimiter = text.search(/[=:]/);
    if (heading !== undefined) {
      sections.push({ name: heading, place, options: [] });
    } else if (section && delimiter > 0 && !text.startsWith('[')) {
      const option = { name: text.slice(0, delimiter).trimEnd(), place, text: '', jumps: [] };
      section.options.push(option);
      open = new OpenValue(option, indent);
      open.add(text.slice(delimiter + 1).trimStart(), line);
    } else if (++strayLines > MOST_STRAY_LINES) {
      diagnostics.error(place, 'too many lines make no sense, so the rest is not read', 'is this an INI file?');
      break;
    } else {
      diagnostics.error(place, ...explainStrayLine(text, section !== undefined));
    }
  }
  return sections;
}
