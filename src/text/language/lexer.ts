import { TextSyntaxError } from '../errors.js';
import { MAX_DIGITS, MAX_PARTS } from '../limits.js';
import { float, integer, type Value } from '../value.js';

export interface Token {
  kind: 'name' | 'literal' | 'symbol' | 'end';
  /** As written. */
  text: string;
  /** Of a literal. */
  value: Value;
  offset: number;
}

const SPACE = /\s*/y;
const SPACE_AND_COMMENTS = /\s*(?:#.*\s*)*/y;
const NAME = /[\p{ID_Start}_]\p{ID_Continue}*/uy;
const INTEGER = /0x[\da-f_]+|0o[0-7_]+|0b[01_]+|\d[\d_]*/iy;
const FLOAT = /(?:\d[\d_]*\.(?!\p{ID_Start})[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d+)?|\d[\d_]*[eE][+-]?\d+/uy;
const STRING_START = /[ru]?['"]/iy;
const SYMBOL = /\*\*|\/\/|===?|!==?|<>|=>|=<|[<>]=|<<|>>|&&|\|\||./suy;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|([0-7]{1,3})|(.))/gs;
const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', '\n': '' };

/** In a rule, those who write `\b` or `\1` mean a regular expression. */
const PATTERN_ESCAPE = /^\\[b1-7]/;

function unescapeText(body: string, inRule: boolean): string {
  return body.replace(ESCAPE, (written, byte, short, long, octal, character?: string) => {
    if (inRule && PATTERN_ESCAPE.test(written)) return written;
    if (character !== undefined) return ESCAPES[character] ?? (`\\'"`.includes(character) ? character : written);
    return String.fromCodePoint(octal ? Number.parseInt(octal, 8) : Number.parseInt(byte ?? short ?? long, 16));
  });
}

/** Python's tokens, read only when asked for, so that an expression can end in the middle of a template. */
export class Lexer {
  readonly #space: RegExp;
  #at = 0;
  #taken = 0;
  #ahead: Token | undefined;
  #previous: Token | undefined;

  constructor(
    readonly source: string,
    private readonly dialect: 'rule' | 'template',
  ) {
    this.#space = dialect === 'rule' ? SPACE_AND_COMMENTS : SPACE;
  }

  moveTo(offset: number): void {
    this.#at = offset;
    this.#ahead = undefined;
    this.#previous = undefined;
  }

  /** Where the next token begins. */
  get offset(): number {
    this.#at += this.#match(this.#space)?.length ?? 0;
    return this.#at;
  }

  /** Where the token that was taken last ends. */
  get end(): number {
    return this.#previous ? this.#previous.offset + this.#previous.text.length : this.#at;
  }

  peek(): Token {
    this.#ahead ??= this.#read(this.offset);
    return this.#ahead;
  }

  next(): Token {
    const token = this.peek();
    if (++this.#taken > MAX_PARTS) {
      throw new TextSyntaxError(`there are more than ${MAX_PARTS} words and symbols`, token.offset);
    }
    this.moveTo(token.offset + token.text.length);
    this.#previous = token;
    return token;
  }

  /** Takes the next token if it is this word or symbol. */
  take(text: string): boolean {
    if (this.peek().text !== text) return false;
    this.next();
    return true;
  }

  /** Whether the source goes on with a match of the sticky `pattern`. */
  sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.offset;
    return pattern.test(this.source);
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.source)?.[0];
  }

  #read(offset: number): Token {
    const opening = this.#match(STRING_START);
    if (opening) return this.#string(opening, offset);
    const name = this.#match(NAME);
    if (name) return { kind: 'name', text: name, value: null, offset };
    // In `rows.0.1`, dots select items.
    const isPath = this.#previous?.text === '.' || /[\w\])]\.$/.test(this.source.slice(offset - 1, offset + 1));
    const fractional = isPath ? undefined : this.#match(FLOAT);
    if (fractional) return { kind: 'literal', text: fractional, value: float(+fractional.replaceAll('_', '')), offset };
    const whole = this.#match(INTEGER);
    if (whole) return { kind: 'literal', text: whole, value: readInteger(whole, offset), offset };
    const symbol = this.#match(SYMBOL);
    return { kind: symbol ? 'symbol' : 'end', text: symbol ?? '', value: null, offset };
  }

  #string(opening: string, offset: number): Token {
    const { source } = this;
    const start = offset + opening.length;
    let end = start;
    for (; source[end] !== opening.at(-1); end += source[end] === '\\' ? 2 : 1) {
      if (end >= source.length) throw new TextSyntaxError('this quote is not closed', start - 1);
    }
    const body = source.slice(start, end);
    const value = /^r/i.test(opening) ? body : unescapeText(body, this.dialect === 'rule');
    return { kind: 'literal', text: source.slice(offset, end + 1), value, offset };
  }
}

function readInteger(text: string, offset: number): Value {
  if (text.length > MAX_DIGITS) throw new TextSyntaxError(`a number can have at most ${MAX_DIGITS} digits`, offset);
  if (text.endsWith('_')) throw new TextSyntaxError('a number cannot end in _', offset);
  return integer(BigInt(text.replaceAll('_', '')));
}
