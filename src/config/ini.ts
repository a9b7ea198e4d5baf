// The line structure of Python's ConfigParser. What a value means is decided in option.ts.
import type { Diagnostics } from './diagnostics.js';
import type { Place } from './section.js';
import { bracketsLeftOpen } from './tokens.js';

export interface WrittenOption {
  name: string;
  place: Place;
  /** The lines of its value, trimmed, without those that are comments. */
  rows: string[];
  /** The number of each in the file. */
  lines: number[];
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

  constructor(
    private readonly option: WrittenOption,
    private readonly indent: number,
  ) {}

  /** An open bracket goes on in column 0, but never swallows the next option or section. */
  takes(text: string, indent: number): boolean {
    if (text === '' || indent > this.indent) return true;
    if (!this.#depth || STARTS_OPTION.test(text)) return false;
    return headingName(text) === undefined || STARTS_LIST.test(text) || text.endsWith(',');
  }

  add(text: string, line: number): void {
    if (text === '' && this.#depth === undefined) return;
    this.option.rows.push(text);
    this.option.lines.push(line);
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

  for (const [index, written] of content.split('\n').entries()) {
    const place = { file, line: index + 1 };
    const text = written.trim();
    const indent = written.length - written.trimStart().length;
    if (text.startsWith('#') || text.startsWith(';')) continue;
    if (open?.takes(text, indent)) {
      open.add(text, place.line);
      continue;
    }
    if (text === '') continue;

    open = undefined;
    const heading = headingName(text);
    const section = sections.at(-1);
    const delimiter = text.search(/[=:]/);
    if (heading !== undefined) {
      sections.push({ name: heading, place, options: [] });
    } else if (section && delimiter > 0 && !text.startsWith('[')) {
      const option = { name: text.slice(0, delimiter).trimEnd(), place, rows: [], lines: [] };
      section.options.push(option);
      open = new OpenValue(option, indent);
      open.add(text.slice(delimiter + 1).trimStart(), place.line);
    } else if (++strayLines > MOST_STRAY_LINES) {
      diagnostics.error(place, 'too many lines make no sense, so the rest is not read', 'is this an INI file?');
      break;
    } else {
      diagnostics.error(place, ...explainStrayLine(text, section !== undefined));
    }
  }
  return sections;
}
