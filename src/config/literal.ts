// Python's literals, read and never evaluated. A set becomes a list.
import { MAX_DEPTH } from '../text/limits.js';
import { str } from '../text/print.js';
import { type Dict, tuple, type Value } from '../text/value.js';
import { type Expand, type LiteralToken, tokenize } from './tokens.js';

const CLOSERS: Record<string, string> = { '[': ']', '(': ')', '{': '}' };

export interface Literal {
  value: Value;
  /** The offset after its last token. Only comments follow. */
  end: number;
  isOneString: boolean;
  /** The keys of the outermost dictionary, in order and with repeats. */
  keys: { key: string; row: number }[];
}

/** Why a text is no literal. Most values are plain text, so this is thrown often and carries no stack. */
export class Flaw {
  constructor(
    readonly row: number,
    readonly message: string,
    readonly fix?: string,
    readonly isTooDeep = false,
  ) {}
}

function missingComma(row: number, nextRow: number): Flaw {
  const fix = nextRow > row ? 'add a comma after the entry on this line' : 'put a comma between them';
  return new Flaw(row, 'a comma is missing between two entries', fix);
}

class Parser {
  readonly #keys: Literal['keys'] = [];
  readonly #open: { mark: string; row: number }[] = [];
  #next: LiteralToken | undefined;
  #last: LiteralToken | undefined;
  #taken = 0;
  /** Where the value just read joined two adjacent strings, which is also what a missing comma looks like. */
  #joint: Flaw | undefined;

  constructor(private readonly tokens: Iterator<LiteralToken, undefined>) {
    this.#next = tokens.next().value;
  }

  parse(): Literal {
    const first = this.#value();
    const value = this.#next ? tuple(this.#items(undefined, [first])) : first;
    const isOneString = this.#taken === 1 && this.#last?.kind === 'string' && typeof value === 'string';
    return { value, end: this.#last?.end ?? 0, isOneString, keys: this.#keys };
  }

  #take(): void {
    this.#last = this.#next;
    this.#next = this.tokens.next().value;
    this.#taken++;
  }

  /** Takes this mark if it comes next. Undefined stands for the end of the text. */
  #accept(mark: string | undefined): boolean {
    if (!this.#next) return mark === undefined;
    if (this.#next.kind !== 'mark' || this.#next.mark !== mark) return false;
    this.#take();
    return true;
  }

  #value(): Value {
    const token = this.#next;
    if (!token || token.kind === 'invalid' || (token.kind === 'mark' && !(token.mark in CLOSERS))) {
      throw this.#unexpected('a value');
    }
    this.#take();
    this.#joint = undefined;
    if (token.kind === 'mark') return this.#bracketed(token);
    let { value } = token;
    while (token.kind === 'string' && this.#next?.kind === 'string') {
      if (typeof value !== 'string' || typeof this.#next.value !== 'string') break;
      this.#joint = missingComma(this.#last?.row ?? 0, this.#next.row);
      value += this.#next.value;
      this.#take();
    }
    return value;
  }

  #bracketed(opener: { mark: string; row: number }): Value {
    if (this.#open.push(opener) > MAX_DEPTH) {
      throw new Flaw(opener.row, `brackets are nested more than ${MAX_DEPTH} deep`, undefined, true);
    }
    const value = this.#contents(opener.mark);
    this.#open.pop();
    this.#joint = undefined;
    return value;
  }

  #contents(opener: string): Value {
    const closer = CLOSERS[opener];
    const collect = (items: Value[]): Value => (opener === '(' ? tuple(items) : items);
    if (this.#accept(closer)) return opener === '{' ? {} : collect([]);
    const row = this.#next?.row ?? 0;
    const first = this.#value();
    if (opener === '(' && this.#accept(closer)) return first;
    return opener === '{' && this.#accept(':') ? this.#entries(first, row) : collect(this.#items(closer, [first]));
  }

  /** After an item: whether another follows. */
  #goesOn(closer: string | undefined): boolean {
    if (this.#accept(closer)) return false;
    if (this.#accept(',')) return !this.#accept(closer);
    const next = this.#next;
    if (closer === '}' && this.#joint && this.#accept(':')) throw this.#joint;
    if (next && next.kind !== 'invalid' && (next.kind !== 'mark' || next.mark in CLOSERS)) {
      throw missingComma(this.#last?.row ?? 0, next.row);
    }
    throw this.#unexpected(`a comma or ${closer ?? 'the end'}`);
  }

  #items(closer: string | undefined, items: Value[]): Value[] {
    while (this.#goesOn(closer)) items.push(this.#value());
    return items;
  }

  #entries(firstKey: Value, firstRow: number): Dict {
    const entries: [string, Value][] = [];
    let [key, row] = [str(firstKey), firstRow];
    for (;;) {
      if (this.#open.length === 1) this.#keys.push({ key, row });
      entries.push([key, this.#value()]);
      if (!this.#goesOn('}')) return Object.fromEntries(entries);
      row = this.#next?.row ?? row;
      key = str(this.#value());
      if (this.#accept(':')) continue;
      throw this.#next && this.#next.kind !== 'invalid'
        ? new Flaw(row, 'a colon is missing after the name of an entry', "write an entry as 'name': value")
        : this.#unexpected('a colon');
    }
  }

  #unexpected(expected: string): Flaw {
    const token = this.#next;
    if (token?.kind === 'invalid') return new Flaw(token.row, token.message, token.fix);
    const opener = this.#open.at(-1);
    const mark = token?.kind === 'mark' ? token.mark : undefined;
    const closesAnother = expected !== 'a value' && mark !== undefined && ':])}'.includes(mark);
    if (opener && (!token || closesAnother)) {
      return new Flaw(opener.row, `this ${opener.mark} is never closed`, `add ${CLOSERS[opener.mark]}`);
    }
    return new Flaw(token?.row ?? 0, `${mark ?? 'nothing'} stands where ${expected} belongs`);
  }
}

export function parseLiteral(source: string, expand?: Expand): Literal | Flaw {
  try {
    return new Parser(tokenize(source, expand)).parse();
  } catch (thrown) {
    if (thrown instanceof Flaw) return thrown;
    throw thrown;
  }
}
