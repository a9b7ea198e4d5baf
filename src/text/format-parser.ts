import { TextSyntaxError } from './errors.js';
import { MAX_PARTS } from './limits.js';

/** `{field!conversion:spec}` */
export interface Placeholder {
  /** Where its opening brace stands. */
  offset: number;
  field: string;
  /** The name and keys that `field` is made of. */
  path: PathStep[];
  conversion: string | undefined;
  spec: Piece[];
}

export interface PathStep {
  key: string;
  bracketed: boolean;
}

export type Piece = string | Placeholder;

/** Splits a format into literal text and placeholders. If `positional`, each `{}` is named by the next number. */
export function parseFormat(source: string, positional: boolean): Piece[] {
  return new FormatParser(source, positional).pieces(0);
}

class FormatParser {
  #at = 0;
  #unnamed = 0;
  #placeholders = 0;

  constructor(
    private readonly source: string,
    private readonly positional: boolean,
  ) {}

  /** Reads to the end of the source or, inside a placeholder, of its specification. */
  pieces(depth: number): Piece[] {
    const pieces: Piece[] = [];
    let literal = '';
    for (;;) {
      literal += this.#read(/[^{}]*/y);
      const brace = this.source[this.#at];
      if (brace === undefined || (brace === '}' && depth > 0)) return literal ? [...pieces, literal] : pieces;
      if (depth === 0 && this.source[this.#at + 1] === brace) {
        literal += brace;
        this.#at += 2;
        continue;
      }
      if (brace === '}') throw new TextSyntaxError('this } closes nothing', this.#at);
      if (literal) pieces.push(literal);
      literal = '';
      pieces.push(this.#placeholder(depth));
    }
  }

  #read(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    const text = pattern.exec(this.source)?.[0] ?? '';
    this.#at += text.length;
    return text;
  }

  #take(character: string): boolean {
    if (this.source[this.#at] !== character) return false;
    this.#at++;
    return true;
  }

  #placeholder(depth: number): Placeholder {
    const offset = this.#at++;
    if (++this.#placeholders > MAX_PARTS)
      throw new TextSyntaxError(`there are more than ${MAX_PARTS} placeholders`, offset);
    if (depth > 1) throw new TextSyntaxError('placeholders nest too deeply here', offset);
    const path = this.#path(offset);
    const field = this.source.slice(offset + 1, this.#at);
    const conversion = this.#take('!') ? this.#conversion() : undefined;
    const spec = this.#take(':') ? this.pieces(depth + 1) : [];
    if (!this.#take('}')) throw new TextSyntaxError('this { is not closed', offset);
    return { offset, field, path, conversion, spec };
  }

  #path(offset: number): PathStep[] {
    const path: PathStep[] = [];
    do {
      const key = this.#read(/[^.[!:{}]*/y) || (this.positional && path.length === 0 ? `${this.#unnamed++}` : '');
      if (key === '') throw new TextSyntaxError("a field's name is missing after this {", offset);
      path.push({ key, bracketed: false });
      while (this.#take('[')) {
        const opening = this.#at - 1;
        const inBrackets = this.#read(/[^\]]*/y);
        if (!inBrackets || !this.#take(']')) throw new TextSyntaxError('this [ needs a key and a ]', opening);
        path.push({ key: inBrackets, bracketed: true });
      }
    } while (this.#take('.'));
    return path;
  }

  #conversion(): string {
    const conversion = this.#read(/[sraj](?=[:}]|$)/y);
    if (!conversion) throw new TextSyntaxError('the conversions are !s, !r, !a and !j', this.#at - 1);
    return conversion;
  }
}
