// InfluxDB's line protocol: `measurement,tag=a field=1 timestamp`. Each line becomes one flat object.
import { type Dict, dictOf, float, integer, type Value } from '../../text/value.js';
import { simpleDecoder } from '../contract.js';
import { excerpt, inputText } from '../input.js';
import { checkSize, ValueCount } from '../limits.js';
import { fromRows } from '../rows.js';
import { numberOrText } from '../values.js';

const FLOAT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

function fieldValue(text: string): Value | undefined {
  if (FLOAT.test(text)) return float(Number(text));
  if (/^(?:-?\d{1,20}i|\d{1,20}u)$/.test(text)) return integer(BigInt(text.slice(0, -1)));
  if (/^(?:[tT]|[tT]rue|TRUE)$/.test(text)) return true;
  return /^(?:[fF]|[fF]alse|FALSE)$/.test(text) ? false : undefined;
}

class LineReader {
  #at = 0;
  readonly #count = new ValueCount();

  constructor(private readonly text: string) {}

  rows(): Dict[] {
    const rows: Dict[] = [];
    for (this.#skip(' \t\r\n'); this.#at < this.text.length; this.#skip(' \t\r\n')) {
      if (this.#takes('#')) this.#until('\n', '');
      else rows.push(this.#row());
    }
    return rows;
  }

  #fail(problem: string): never {
    throw new Error(`line ${this.text.slice(0, this.#at).split('\n').length}: ${problem}`);
  }

  #takes(character: string): boolean {
    if (this.text[this.#at] !== character) return false;
    this.#at++;
    return true;
  }

  #skip(characters: string): void {
    while (this.#at < this.text.length && characters.includes(this.text.charAt(this.#at))) this.#at++;
  }

  /** Reads up to one of `ends`. A backslash before one of `escapable` stands for that, and any other for itself. */
  #until(ends: string, escapable: string): string {
    const { text } = this;
    let [read, start] = ['', this.#at];
    for (; this.#at < text.length && !ends.includes(text.charAt(this.#at)); this.#at++) {
      if (text[this.#at] !== '\\' || !escapable.includes(text[this.#at + 1] ?? '\n')) continue;
      read += text.slice(start, this.#at);
      start = ++this.#at;
    }
    return read + text.slice(start, this.#at);
  }

  #key(kind: string): string {
    this.#count.add();
    const key = this.#until(',= \n', ',= ');
    if (key === '' || !this.#takes('=')) this.#fail(`the ${kind} ${excerpt(key)} is not NAME=VALUE`);
    return key;
  }

  #field(): [string, Value] {
    const key = this.#key('field');
    if (this.#takes('"')) {
      const text = this.#until('"', '"\\');
      return this.#takes('"') ? [key, text] : this.#fail(`the text of ${excerpt(key)} has no closing quote`);
    }
    const text = this.#until(', \r\n', '');
    return [key, fieldValue(text) ?? this.#fail(`${excerpt(text)} is no number, boolean or text in quotes`)];
  }

  #row(): Dict {
    const entries: [string, Value][] = [['measurement', this.#until(', \n', ', ')]];
    if (entries[0]?.[1] === '') this.#fail('it has no measurement');
    while (this.#takes(',')) entries.push([this.#key('tag'), numberOrText(this.#until(', \n', ',= '))]);
    if (!this.#takes(' ')) this.#fail('it has no field');
    this.#skip(' ');
    do entries.push(this.#field());
    while (this.#takes(','));
    const timestamp = this.#until('\n', '').trim();
    if (!/^(?:-?\d{1,19})?$/.test(timestamp)) this.#fail(`${excerpt(timestamp)} is no timestamp`);
    if (timestamp !== '') entries.push(['timestamp', integer(BigInt(timestamp))]);
    return dictOf(entries);
  }
}

export default simpleDecoder('text', (input) => {
  const text = inputText(input);
  checkSize(text);
  return fromRows(new LineReader(text).rows());
});
