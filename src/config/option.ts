// From the lines of an option to its readings as text and as a literal.
import { repr } from '../text/print.js';
import { isDict, type Value } from '../text/value.js';
import type { Diagnostics } from './diagnostics.js';
import { placeOfRow, type WrittenOption } from './ini.js';
import { Flaw, type Literal, parseLiteral } from './literal.js';
import { type Option, type Place, withoutComment } from './section.js';
import { type Expand, TYPOGRAPHIC_QUOTES, USE_PLAIN_QUOTES } from './tokens.js';
import { VARIABLE, type Variables } from './variables.js';

const ANY_VARIABLE = new RegExp(VARIABLE, 'g');
const VARIABLE_OR_LINE_ENDS = new RegExp(`${VARIABLE}|\n+`, 'g');
const LONE_VARIABLE = new RegExp(`^(?:${VARIABLE})$`);
/** A level or a boolean that Python has no literal for, with a comment after it. */
const WORD_AND_COMMENT = /^(debug|info|warn(?:ing)?|error|crit(?:ical)?|fatal|yes|no|on|off)\s+[;#].*$/i;
/** A rule's `targets` may also be a template such as `{service}:{name}`. */
const STARTS_TEMPLATE = /^\{[\p{L}_][\p{L}\w.[\]-]*(?:[!:][\w.<>^]*)?\}/u;

/** Finds the literal. Without a space before it, `;` or `#` is part of a word such as the password `123#abc`. */
function findLiteral(written: string, expand: Expand): Literal | Flaw {
  const [, word] = WORD_AND_COMMENT.exec(written) ?? [];
  if (word) return { value: word, end: word.length, isOneString: false, keys: [] };
  const literal = parseLiteral(written, expand);
  if (literal instanceof Flaw || !/^[^'"\])}][;#]/.test(written.slice(literal.end - 1))) return literal;
  return new Flaw(0, 'a comment needs a space before it');
}

/** Some tools that write INI files put every value in quotes. */
function unquoteDictionary(literal: Literal | Flaw): Literal | Flaw {
  if (literal instanceof Flaw || typeof literal.value !== 'string') return literal;
  const inner = parseLiteral(literal.value);
  return inner instanceof Flaw || !isDict(inner.value) ? literal : { ...inner, end: literal.end };
}

function isInTypographicQuotes(text: string): boolean {
  const quoted = withoutComment(text);
  const ends = [quoted.charAt(0), quoted.charAt(quoted.length - 1)];
  const areQuotes = ends.every((end) => `'"${TYPOGRAPHIC_QUOTES}`.includes(end));
  return quoted.length > 1 && areQuotes && ends.some((end) => end !== '`' && TYPOGRAPHIC_QUOTES.includes(end));
}

class OptionReader {
  readonly #written: string;
  readonly #isTargets: boolean;
  /** By message, since a value is read more than once. */
  readonly #unfilled = new Map<string, { place: Place; fix?: string | undefined }>();

  constructor(
    private readonly option: WrittenOption,
    private readonly variables: Variables,
    private readonly diagnostics: Diagnostics,
  ) {
    this.#isTargets = option.name.toLowerCase() === 'targets';
    this.#written = option.text;
  }

  read(): Option {
    const found = findLiteral(this.#written, (variable, row) => this.#expand(variable, row));
    const literal = this.#isTargets ? unquoteDictionary(found) : found;
    const option = literal instanceof Flaw ? this.#asText(literal) : this.#asLiteral(literal);
    for (const [message, { place, fix }] of this.#unfilled) this.diagnostics.error(place, message, fix);
    if (this.#unfilled.size > 0) option.isBroken = true;
    if (this.#placeOf(0).line !== option.place.line) option.startsBelow = true;
    return option;
  }

  #placeOf(row: number): Place {
    return placeOfRow(this.option, row);
  }

  #expand(variable: string, row: number): string {
    const found = this.variables.lookUp(variable);
    if (typeof found === 'string') return found;
    if (!this.#unfilled.has(found.message)) this.#unfilled.set(found.message, { ...found, place: this.#placeOf(row) });
    return variable;
  }

  #expandAll(text: string): string {
    if (!text.includes('$')) return text;
    let row = 0;
    return text.replace(VARIABLE_OR_LINE_ENDS, (match) => {
      if (match.startsWith('$')) return this.#expand(match, row);
      row += match.length;
      return match;
    });
  }

  /** For a literal, whose variables have been checked: any other stands in a comment, and need not be set. */
  #expandQuietly(text: string): string {
    return text.replace(ANY_VARIABLE, (variable) => {
      const found = this.variables.lookUp(variable);
      return typeof found === 'string' ? found : variable;
    });
  }

  #asText(flaw: Flaw): Option {
    const { name, place } = this.option;
    const text = this.#expandAll(this.#written);
    const option: Option = { name, place, text, value: text, source: text, bare: text };
    option.isVariable = LONE_VARIABLE.test(this.#written);
    if (/^[[({]/.test(text)) {
      option.flaw = { place: this.#placeOf(flaw.row), message: `in ${name}, ${flaw.message}`, fix: flaw.fix };
      const mustBeLiteral = this.#isTargets && !STARTS_TEMPLATE.test(text);
      option.isBroken = mustBeLiteral || flaw.isTooDeep;
      if (option.isBroken) this.diagnostics.error(option.flaw.place, option.flaw.message, flaw.fix);
    } else if (isInTypographicQuotes(this.#written)) {
      this.diagnostics.warn(place, `the typographic quotes around ${name} count as part of it`, USE_PLAIN_QUOTES);
    }
    return option;
  }

  #asLiteral({ value, end, isOneString, keys }: Literal): Option {
    const { name, place } = this.option;
    const [written, comment] = [this.#written.slice(0, end), this.#written.slice(end)];
    const isVariable = LONE_VARIABLE.test(written);
    const spelling = this.#expandQuietly(written);
    const source = spelling + this.#expandQuietly(comment);
    const isQuoted = typeof value === 'string' && !isVariable && /['")]$/.test(written);
    const bare = isQuoted ? value : spelling;
    const text = isQuoted && isOneString && !/^[;#]/.test(comment) ? bare : source;
    return { name, place, text, value, source, bare, isVariable, keyPlaces: this.#placesOf(keys) };
  }

  #placesOf(keys: Literal['keys']): Map<string, Place> {
    const places = new Map<string, Place>();
    for (const { key, row } of keys) {
      const earlier = places.get(key);
      if (earlier && this.#isTargets) {
        const message = `targets has two entries named ${key}, so the one on line ${earlier.line} is ignored`;
        this.diagnostics.warn(this.#placeOf(row), message, 'rename or remove one of them');
      }
      places.set(key, this.#placeOf(row));
    }
    return places;
  }
}

/** An option that is given as a value, and not written in a file. Text may still spell a list or a number. */
export function optionOf(name: string, given: Value, place: Place): Option {
  const text = typeof given === 'string' ? given : repr(given);
  const literal = typeof given === 'string' ? parseLiteral(given) : undefined;
  const isSpelt = literal && !(literal instanceof Flaw) && literal.end === text.length && !literal.isOneString;
  return { name, place, text, source: text, bare: text, value: isSpelt ? literal.value : given };
}

export function readOption(written: WrittenOption, variables: Variables, diagnostics: Diagnostics): Option {
  return new OptionReader(written, variables, diagnostics).read();
}
