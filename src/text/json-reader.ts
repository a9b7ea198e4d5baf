import { MAX_DIGITS } from './limits.js';
import { dictOf, float, integer, type Value } from './value.js';

/** Beside Python's words, what C's printf writes for a failed reading. */
const WORDS: readonly (readonly [string, Value])[] = [
  ['true', true],
  ['false', false],
  ['null', null],
  ['NaN', Number.NaN],
  ['nan', Number.NaN],
  ['-nan', Number.NaN],
  ['Infinity', Infinity],
  ['-Infinity', -Infinity],
  ['inf', Infinity],
  ['-inf', -Infinity],
];

const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

export function isJsonSpace(code: number): boolean {
  return code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09;
}

/**
 * Reads JSON as Python does, once `exceededJsonLimit` has passed it. Every method returns undefined for what is not
 * JSON, since throwing is slow.
 */
export class JsonReader {
  #at = 0;

  constructor(private readonly text: string) {}

  read(): Value | undefined {
    const value = this.#value();
    return this.#peek() === undefined ? value : undefined;
  }

  #peek(): string | undefined {
    while (isJsonSpace(this.text.charCodeAt(this.#at))) this.#at++;
    return this.text[this.#at];
  }

  #take(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#at++;
    return true;
  }

  #value(): Value | undefined {
    if (this.#take('"')) return this.#string();
    if (this.#take('{')) return this.#object();
    if (this.#take('[')) return this.#array();
    return this.#number() ?? this.#word();
  }

  #object(): Value | undefined {
    if (this.#take('}')) return {};
    const entries: [string, Value][] = [];
    do {
      const key = this.#take('"') ? this.#string() : undefined;
      if (key === undefined || !this.#take(':')) return undefined;
      const value = this.#value();
      if (value === undefined) return undefined;
      entries.push([key, value]);
    } while (this.#take(','));
    return this.#take('}') ? dictOf(entries) : undefined;
  }

  #array(): Value | undefined {
    const items: Value[] = [];
    if (this.#take(']')) return items;
    do {
      const item = this.#value();
      if (item === undefined) return undefined;
      items.push(item);
    } while (this.#take(','));
    // A copy has no spare room, of which a short list that grew has much.
    return this.#take(']') ? items.slice() : undefined;
  }

  #string(): string | undefined {
    const { text } = this;
    const start = this.#at;
    let escaped = false;
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        this.#at = at + 1;
        return escaped ? JSON.parse(text.slice(start - 1, at + 1)) : text.slice(start, at);
      }
      if (code < 0x20) return undefined;
      if (code === BACKSLASH) {
        ESCAPE.lastIndex = at++;
        if (!ESCAPE.test(text)) return undefined;
        escaped = true;
      }
    }
    return undefined;
  }

  #number(): Value | undefined {
    NUMBER.lastIndex = this.#at;
    const match = NUMBER.exec(this.text);
    if (!match) return undefined;
    const [digits, fraction, exponent] = match;
    const isFloat = fraction !== undefined || exponent !== undefined;
    if (!isFloat && digits.length > MAX_DIGITS) return undefined;
    this.#at += digits.length;
    if (isFloat) return float(Number(digits));
    // Adding zero turns -0, which is no int, into 0.
    return digits.length < 16 ? Number(digits) + 0 : integer(BigInt(digits));
  }

  #word(): Value | undefined {
    const entry = WORDS.find(([word]) => this.text.startsWith(word, this.#at));
    this.#at += entry?.[0].length ?? 0;
    return entry?.[1];
  }
}
