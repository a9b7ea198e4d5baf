// CBOR (RFC 8949). It is built from cborg's tokens, as only those tell 21.0 from 21, and a 32-bit float from a double.
import { type Token, Tokenizer, Type } from 'cborg';
import { toNumber } from '../../text/plain.js';
import { readTime } from '../../text/time.js';
import { dictOf, float, integer, type Value } from '../../text/value.js';
import { simpleDecoder } from '../contract.js';
import { inputBytes } from '../input.js';
import { ValueCount } from '../limits.js';
import { fieldName, float32, timeAt } from '../values.js';

const OPTIONS = { allowBigInt: true };
const [CHUNKED_BYTES, CHUNKED_TEXT, BREAK] = [0x5f, 0x7f, 0xff];
const FLOAT32_LENGTH = 5;
const MAX_BIGNUM_BYTES = 1024;

function bignum(content: Value): bigint {
  if (!(content instanceof Uint8Array) || content.length > MAX_BIGNUM_BYTES) {
    throw new Error(`a bignum must be at most ${MAX_BIGNUM_BYTES} bytes`);
  }
  return BigInt(`0x0${Buffer.from(content).toString('hex')}`);
}

function scaled(content: Value, base: 2 | 10): Value {
  const [exponent, mantissa] = Array.isArray(content) && content.length === 2 ? content : [];
  if (typeof exponent !== 'number' || (typeof mantissa !== 'number' && typeof mantissa !== 'bigint')) {
    throw new Error('a fraction must be an exponent and a mantissa');
  }
  return float(base === 10 ? Number(`${mantissa}e${exponent}`) : Number(mantissa) * 2 ** exponent);
}

/** A tag that is not named here only describes its content, which is taken as it is. */
function tagged(tag: number | bigint, content: Value): Value {
  switch (tag) {
    case 0:
      return timeAt(readTime(content));
    case 1:
      return timeAt((toNumber(content) ?? Number.NaN) * 1000);
    case 2:
      return integer(bignum(content));
    case 3:
      return integer(-1n - bignum(content));
    case 4:
      return scaled(content, 10);
    case 5:
      return scaled(content, 2);
    case 25:
    case 29:
      throw new Error(`it refers to an earlier value (tag ${tag}), which is not supported`);
    default:
      return content;
  }
}

class CborReader {
  readonly #tokens: Tokenizer;
  readonly #count = new ValueCount();

  constructor(private readonly bytes: Buffer) {
    this.#tokens = new Tokenizer(bytes, OPTIONS);
  }

  document(): Value {
    const value = this.#value(0);
    if (!this.#tokens.done()) throw new Error(`it goes on after its end, at byte ${this.#tokens.pos()}`);
    return value;
  }

  #next(): Token {
    const at = this.#tokens.pos();
    if (this.#tokens.done()) throw new Error(`it ends early, at byte ${at}`);
    try {
      return this.#tokens.next();
    } catch (error) {
      throw new Error(`${(error as Error).message.replace('CBOR decode error: ', '')}, at byte ${at}`);
    }
  }

  /** Passes over the next byte if it is this one. */
  #takes(byte: number): boolean {
    if (this.bytes[this.#tokens.pos()] !== byte) return false;
    this.#tokens._pos++;
    return true;
  }

  /** Whether a list or map has another entry. A length of Infinity is one that a break ends. */
  #hasMore(read: number, length: number): boolean {
    return length === Number.POSITIVE_INFINITY ? !this.#takes(BREAK) : read < length;
  }

  /** The parts of a string of indefinite length, which cborg refuses. */
  #chunks<Chunk>(type: Type): Chunk[] {
    const chunks: Chunk[] = [];
    while (!this.#takes(BREAK)) {
      this.#count.add();
      const token = this.#next();
      if (token.type !== type) throw new Error(`a string has a part of type ${token.type.name}`);
      chunks.push(token.value);
    }
    return chunks;
  }

  #value(depth: number): Value {
    this.#count.add(depth);
    if (this.#takes(CHUNKED_TEXT)) return this.#chunks<string>(Type.string).join('');
    if (this.#takes(CHUNKED_BYTES)) return Buffer.concat(this.#chunks<Uint8Array>(Type.bytes));
    const { type, value, encodedLength } = this.#next();
    switch (type) {
      case Type.float:
        return encodedLength === FLOAT32_LENGTH ? float32(value) : float(value);
      case Type.array: {
        const items: Value[] = [];
        while (this.#hasMore(items.length, value)) items.push(this.#value(depth + 1));
        return items;
      }
      case Type.map: {
        const entries: [string, Value][] = [];
        while (this.#hasMore(entries.length, value)) {
          entries.push([fieldName(this.#value(depth + 1)), this.#value(depth + 1)]);
        }
        return dictOf(entries);
      }
      case Type.tag:
        return tagged(value, this.#value(depth + 1));
      case Type.break:
        throw new Error(`it has a stray break, at byte ${this.#tokens.pos() - 1}`);
      default:
        return typeof value === 'bigint' ? integer(value) : (value ?? null);
    }
  }
}

export default simpleDecoder('bytes', (input) => new CborReader(inputBytes(input)).document());
