// InfluxDB's line protocol. A formatted message is taken apart and written anew, so data can only ever be a value.
import { escape as influxEscape } from 'influx/lib/src/grammar/escape.js';
import {
  cite,
  type Difference,
  type Markup,
  Rejected,
  type RuleOutline,
  type Value,
} from '../../../src/service/index.js';
import { type Field, flatten } from '../../shared/reading.js';
import { isMissing, isMissingWord, numberOf, textOf } from '../../shared/values.js';

/**
 * A field with its value as it stands in a line. A string has `word` if that text may yet turn out to be no value, or
 * a value of its field's type.
 */
export type LineField = [name: string, written: string, word?: string | undefined];

export interface Point {
  /** As plain text. */
  tags: [name: string, value: string][];
  fields: LineField[];
  /** A timestamp that the user wrote, in the target's precision. */
  time?: string | undefined;
}

const NUMBER_OR_BOOLEAN = /^(-?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?|-?\d+i|\d+u|[tTfF]|[tT]rue|TRUE|[fF]alse|FALSE)$/;
const PLAIN_DECIMAL = /^-?(\d+(\.\d*)?|\.\d+)$/;
/** An escape that stands for nothing. It marks a bare value as text. */
const AS_TEXT = '\\&';
const STRING = /^"[^"\\]*(\\.[^"\\]*)*"$/s;
/** How a format prints what InfluxDB cannot store. */
const NO_VALUE = /^(None|nan|-?inf)$/;
/** `name=value` and what ends it. The value is quoted or bare. */
const PAIR = /((?:[^\\ ,=\n]|\\.)+)=(?:("[^"\\]*(?:\\.[^"\\]*)*")|((?:[^\\ ,\n]|\\.)*))(,| +(?=[^\s])|\s*$| *\n\s*)/sy;
const ONE_PAIR = String.raw`(?:[^\\ ,="\n]|\\.)+=(?:"(?:[^"\\]|\\.)*"|(?:[^\\ ,"\n]|\\.)*)`;
const PAIRS = new RegExp(`^${ONE_PAIR}(?:,${ONE_PAIR})*$`);
const TIMESTAMP = /(-?\d+)(?:\s*$| *\n\s*)/y;
/** Versions of InfluxDB disagree on a backslash in these places. */
const UNESCAPABLE = /[\n\r]|\\([\\,="' ]|$)/;

function escapeInString(text: string): string {
  return text.replace(/["\\]/g, '\\$&');
}

function escapeBare(text: string): string {
  return /[\\ ,="\n]/.test(text) ? text.replace(/[\\ ,="\n]/g, '\\$&') : text;
}

/** Text such as `F` or `4321E1` stays text. Only a plain decimal becomes the number that it spells. */
function escapeValue(text: string, value?: Value): string {
  const spellsOtherType = (word: string): boolean =>
    !PLAIN_DECIMAL.test(word) && (NUMBER_OR_BOOLEAN.test(word) || NO_VALUE.test(word) || STRING.test(word));
  return typeof value === 'string' && spellsOtherType(text.trim()) ? AS_TEXT + escapeBare(text) : escapeBare(text);
}

function unescapeBare(text: string): string {
  return text.includes('\\') ? text.replace(/\\(?:([\\ ,="\n])|&)/g, '$1') : text;
}

export const lineMarkup: Markup = (before) => {
  const outsideStrings = before.replace(/\\./gs, '').replace(/="[^"]*"/g, '=');
  if (outsideStrings.includes('="')) return escapeInString;
  return outsideStrings.endsWith('=') ? escapeValue : escapeBare;
};

/** A placeholder that stands where `name=value` belongs takes pairs from a function, but no further line or part. */
lineMarkup.wholeParts = (before, after) =>
  /(^|[ ,\n])$/.test(before) && /^($|[ ,\n])/.test(after) && lineMarkup(before) === escapeBare ? PAIRS : undefined;

/** The placeholders that stand where pairs belong, and that no function fills. */
export function lineDifferences({ text, piecesOf }: RuleOutline): Difference[] {
  const { slots = [], literal = '' } = text?.format ?? {};
  if (/[^\s,]/.test(literal) && !literal.includes('=')) return [];
  return slots.flatMap(({ name, field, spec, before, after, passesMarkup }) => {
    const isTimestamp = (before.replace(/\\.|"[^"]*"/gs, '').match(/ /g)?.length ?? 0) > 1;
    if (passesMarkup || spec || isTimestamp || piecesOf(name) || !lineMarkup.wholeParts?.(before, after)) return [];
    return {
      message: `{${field}} is escaped as one value, where mqttwarn lets it bring tags or fields`,
      fix: `write {${field}!s} to pass them on, or {${field}:d} for a timestamp`,
    };
  });
}

export function quoteString(text: string): string {
  return `"${escapeInString(text)}"`;
}

/** Text that is a value of the protocol stands as it is, and any other becomes a string. */
export function fieldOfText(name: string, text: string): LineField {
  const trimmed = text.trim();
  if (NUMBER_OR_BOOLEAN.test(trimmed) || STRING.test(trimmed)) return [name, trimmed];
  return [name, quoteString(text), isMissingWord(trimmed) ? trimmed : undefined];
}

/** Nested names are joined by `_`, all numbers are floats, and nulls are left out. */
export function lineFields(fields: Field[]): LineField[] {
  return flatten(fields)
    .filter(([, value]) => !isMissing(value))
    .map(([name, value]) => {
      if (typeof value === 'boolean' || typeof value === 'bigint') return [name, String(value)];
      const number = numberOf(value);
      if (number !== undefined) return [name, String(number)];
      const text = textOf(value);
      return [name, quoteString(text), isMissingWord(text) ? text : undefined];
    });
}

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}

type Pair = [name: string, quoted: string | undefined, bare: string, isText: boolean];

/** Reads `[tags ]fields[ timestamp]`, one point a line. */
export function readPoints(message: string): Point[] {
  const text = message.trimStart();
  const points: Point[] = [];
  let tags: Pair[] | undefined;
  let pairs: Pair[] = [];
  for (let position = 0; position < text.length || pairs.length > 0 || tags; ) {
    const [whole, name = '', quoted, bare = '', end = ''] = matchAt(PAIR, text, position) ?? notAPoint(text);
    position += whole.length;
    pairs.push([unescapeBare(name), quoted, unescapeBare(bare), bare.startsWith(AS_TEXT)]);
    if (end === ',') continue;
    const endsLine = position === text.length || end.includes('\n');
    const timestamp = endsLine ? null : matchAt(TIMESTAMP, text, position);
    position += timestamp?.[0].length ?? 0;
    if (endsLine || timestamp) points.push(pointOf(tags ?? [], pairs, timestamp?.[1]));
    else if (tags) notAPoint(text);
    tags = endsLine || timestamp ? undefined : pairs;
    pairs = [];
  }
  return points;
}

function notAPoint(text: string): never {
  throw new Rejected(`${cite(text)} is not of the form "tag=value,… field=value,… time"`);
}

function pointOf(tags: Pair[], fields: Pair[], time: string | undefined): Point {
  return {
    tags: tags.map(([name, quoted, bare]) => [name, quoted ?? bare]),
    fields: fields
      .filter(([, quoted, bare, isText]) => quoted || isText || (bare !== '' && !NO_VALUE.test(bare)))
      .map(([name, quoted, bare, isText]) => {
        if (quoted) return [name, quoted];
        if (!isText) return fieldOfText(name, bare);
        return [name, quoteString(bare), NUMBER_OR_BOOLEAN.test(bare) || isMissingWord(bare) ? bare : undefined];
      }),
    time,
  };
}

function escapeName(text: string, escaper = influxEscape.tag): string {
  if (/^[\w.:-]+$/.test(text)) return text;
  if (text !== '' && !UNESCAPABLE.test(text)) return escaper(text);
  throw new Rejected(`InfluxDB cannot hold ${cite(text)} as a name or tag`);
}

/** InfluxDB keeps the name `time` for itself, and drops a field or tag of that name. */
function escapeKey(name: string): string {
  return name === 'time' ? 'time_' : escapeName(name);
}

/** Of two tags with one name, the later counts. An empty tag is left out. */
export function writeLine(measurement: string, tags: Point['tags'], fields: Point['fields'], time: string): string {
  let line = escapeName(measurement, influxEscape.measurement);
  for (const [name, value] of new Map(tags)) if (value !== '') line += `,${escapeKey(name)}=${escapeName(value)}`;
  return `${line} ${fields.map(([name, value]) => `${escapeKey(name)}=${value}`).join()} ${time}\n`;
}
