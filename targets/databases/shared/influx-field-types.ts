// What is known of the types of InfluxDB's fields. The first value of a field fixes its type.
import { cached } from '../../shared/cache.js';
import { isMissingWord } from '../../shared/values.js';
import { type LineField, quoteString } from './line-protocol.js';

type FieldType = 'float' | 'integer' | 'unsigned' | 'boolean' | 'string';

/** Beyond this many measurements and fields, all is forgotten and learnt again. */
const MAX_REMEMBERED = 100_000;

/** How versions 1 and 2 report a value of the wrong type, and how version 3 does. */
const CONFLICT =
  /input field "(?<field>.*?)" on measurement "(?<measurement>.*?)" is type \w+, already exists as type (?<type>[a-z]+)/s;
const CONFLICT_IN_3 = /column '(?<field>.*?)', expected iox::column_type::field::(?<type>[a-z]+)/s;

/** The type of a value as it stands in a line. */
function typeOf(written: string): FieldType {
  if (written.startsWith('"')) return 'string';
  if (/^[tf]/i.test(written)) return 'boolean';
  return written.endsWith('i') ? 'integer' : written.endsWith('u') ? 'unsigned' : 'float';
}

/** The same value as another type, where nothing is lost. */
function converted([, written, word]: LineField, type: string): string | undefined {
  const spelt = word === undefined || isMissingWord(word) ? written : word;
  if (typeOf(spelt) === type) return spelt;
  const number = Number(spelt.replace(/[iu]$/, ''));
  if (!Number.isSafeInteger(number)) return undefined;
  if (type === 'float') return String(number);
  return type === 'integer' ? `${number}i` : type === 'unsigned' && number >= 0 ? `${number}u` : undefined;
}

/** The messages in a reply of any version. */
function errorsIn(reply: string): string {
  const texts: string[] = [];
  try {
    JSON.parse(reply, (_, value: unknown) => {
      if (typeof value === 'string') texts.push(value);
      return value;
    });
  } catch {
    return reply;
  }
  return texts.join('\n');
}

interface Measurement {
  /** The types that the server has named when it refused a value. */
  fixed: Map<string, string>;
  /** The fields that are known to hold text. */
  texts: Set<string>;
  /** Whether the server has been asked for its fields. */
  isListed: boolean;
}

/** The field types of one database. */
export class FieldTypes {
  readonly #measurements = new Map<string, Measurement>();
  readonly #toList = new Set<string>();
  #size = 0;

  /**
   * The fields as they can be stored. A value of the wrong type goes to `NAME_text` or `NAME_number`, and a word such
   * as `unavailable` is left out unless its field holds text.
   */
  fit(measurement: string, fields: LineField[]): LineField[] {
    const known = this.#of(measurement);
    const fitted: LineField[] = [];
    for (const field of fields) {
      const [name, written, word] = field;
      if (word !== undefined && isMissingWord(word) && !this.#holdsText(measurement, known, name)) continue;
      if (written[0] === '"' && !known.texts.has(name)) this.#noteText(known, name);
      fitted.push(known.fixed.size > 0 ? this.#placed(known, field) : field);
    }
    return fitted;
  }

  /** The measurements for which `fit` had to guess. The caller asks the server, and answers with `listed`. */
  takeUnlisted(): string[] {
    const names = [...this.#toList];
    this.#toList.clear();
    return names;
  }

  /** A field may have had several types over time, and then does not count as text. */
  listed(measurement: string, fields: [name: string, type: string][]): void {
    const known = this.#of(measurement);
    known.isListed = true;
    for (const [name, type] of fields) if (type === 'string') this.#noteText(known, name);
    for (const [name, type] of fields) if (type !== 'string') known.texts.delete(name);
  }

  /** Whether a refusal names the type of a field that was not known. `only` is the write's one measurement, if so. */
  learn(reply: string, only: string | undefined): boolean {
    const errors = errorsIn(reply);
    const { field, type, measurement = only } = (CONFLICT.exec(errors) ?? CONFLICT_IN_3.exec(errors))?.groups ?? {};
    if (field === undefined || type === undefined || measurement === undefined) return false;
    const { fixed } = this.#of(measurement);
    if (fixed.has(field)) return false;
    this.#size++;
    fixed.set(field, type === 'uinteger' ? 'unsigned' : type);
    return true;
  }

  /** Keeps the memory within its bound. It is called between writes. */
  trim(): void {
    if (this.#size <= MAX_REMEMBERED) return;
    this.#measurements.clear();
    this.#size = 0;
  }

  #placed(known: Measurement, field: LineField): LineField {
    const [name, written] = field;
    const type = known.fixed.get(name);
    if (type === undefined || type === typeOf(written)) return field;
    const same = converted(field, type);
    if (same !== undefined) return [name, same];
    const isNumber = !/string|boolean/.test(typeOf(written));
    const text = typeOf(written) === 'boolean' ? quoteString(String(/^t/i.test(written))) : written;
    return this.#placed(known, isNumber ? [`${name}_number`, written.replace(/[iu]$/, '')] : [`${name}_text`, text]);
  }

  #holdsText(measurement: string, known: Measurement, name: string): boolean {
    if (known.fixed.has(name)) return known.fixed.get(name) === 'string';
    if (!known.texts.has(name) && !known.isListed) this.#toList.add(measurement);
    return known.texts.has(name);
  }

  #noteText({ texts }: Measurement, name: string): void {
    this.#size++;
    texts.add(name);
  }

  #of(measurement: string): Measurement {
    return cached(this.#measurements, measurement, () => {
      this.#size++;
      return { fixed: new Map(), texts: new Set(), isListed: false };
    });
  }
}
