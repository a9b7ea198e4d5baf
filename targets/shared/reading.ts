// How every store reads a message: its fields, the labels that say where it is from, and its time.
import {
  compileExpression,
  type Data,
  type Dict,
  isDict,
  type Job,
  own,
  parseJson,
  Rejected,
  Skipped,
  timeFields,
  unwrap,
  type Value,
} from '../../src/service/index.js';
import { cached } from './cache.js';
import { textOf } from './values.js';

export type Field = [name: string, value: Value];

/** The name of the field that a payload without keys becomes. */
export const BARE_FIELD = 'value';
export const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Made once, as a sensor that is down may send thousands of such messages. */
export const NOTHING_TO_STORE = new Skipped('it has no value to store');
export const UNFILLED = new Skipped('its format cannot be filled');

/** When the reading was taken, in milliseconds since 1970: `_time`, or else its arrival. */
export function timeOf({ data, time }: Job<unknown>): number {
  const taken = data.time?.milliseconds;
  // Where the arrival stands in for `_time`, the job's time keeps readings of one millisecond apart.
  return taken === undefined || taken === data.message.time ? time : taken;
}

/** The data, in which `_dtiso` and the other built-in times follow the reading's own time. */
export function timedData({ data }: Job<unknown>): Data {
  return data.time ? data.with(timeFields(data.time.milliseconds)) : data;
}

/** The named levels of the topic, and `key` for an entry of `each` over an object. */
export function labelsOf(data: Data): [name: string, text: string][] {
  const labels = data.levelNames.map((name): [string, string] => [name, textOf(data.get(name) ?? '')]);
  const key = data.added?._key;
  if (key !== undefined && !data.levelNames.includes('key')) labels.push(['key', textOf(key)]);
  return labels;
}

/** Text that is no JSON may still be a number such as `+5`, or a boolean as Python prints it. */
function valueOfText(text: string): Value {
  let end = text.length;
  while (end > 0 && '\0\r\n'.includes(text.charAt(end - 1))) end--;
  const word = text.slice(0, end);
  if (word === 'True' || word === 'False') return word === 'True';
  return word.length < 400 && DECIMAL.test(word.trim()) ? Number(word) : word;
}

/** What a rule without a format has to store: an item of `each`, the document, or the payload. */
export function documentOf(data: Data): Value {
  const item = data.get('_item');
  const document = item === undefined ? data.get('_json') : item;
  if (document !== undefined) return document;
  const { payload, text } = data.message;
  const value = valueOfText(text);
  // Text in another encoding than UTF-8 comes as bytes too, but has no control characters.
  if (typeof payload !== 'string' && typeof value === 'string' && /[^\P{Cc}\t\r\n\x80-\x9f]/u.test(value)) {
    throw new Rejected('the payload is binary, and the rule has no decode');
  }
  return value;
}

/** What the rule's format gives, or without one the document. */
export function contentOf({ data, formatted, unfilled, message }: Job<unknown>): Value {
  if (unfilled) throw UNFILLED;
  if (!formatted) return documentOf(data);
  const json = parseJson(message);
  return json === undefined ? valueOfText(message) : json;
}

/** The fields from `set`, functions and `each`. */
export function addedFields({ added, levelNames }: Data): Dict | undefined {
  if (!added) return undefined;
  const names = Object.keys(added).filter(
    (name) => name[0] !== '_' && name !== 'payload' && !levelNames.includes(name),
  );
  return names.length > 0 ? Object.fromEntries(names.map((name) => [name, added[name] ?? null])) : undefined;
}

/**
 * The keys of a document under the added fields, not yet flattened. A key with the name of `topic` or a label is left
 * out if it says the same, and gets a final `_` if not.
 */
export function fieldsOf(data: Data, document: Value, added: Dict | undefined): Field[] {
  const keyed = isDict(document) ? document : { [BARE_FIELD]: document };
  const all = added ? { ...keyed, ...added } : keyed;
  const fields = Object.keys(all).map((name): Field => [name, all[name] ?? null]);
  const yieldTo = (label: string, text: string): void => {
    const field = Object.hasOwn(all, label) ? fields.find(([name]) => name === label) : undefined;
    if (field && textOf(field[1]) === text) fields.splice(fields.indexOf(field), 1);
    else if (field) field[0] += '_';
  };
  yieldTo('topic', data.message.topic);
  for (const [label, text] of labelsOf(data)) yieldTo(label, text);
  return fields;
}

/** The fields of `contentOf`. A format says all that is stored, so only a rule without one has added fields. */
export function contentFields(job: Job<unknown>, content: Value = contentOf(job)): Field[] {
  return fieldsOf(job.data, content, job.formatted ? undefined : addedFields(job.data));
}

interface Flattening {
  /** Gives the name of an entry from that of its object or list. */
  join?: (outer: string, key: string) => string;
  /** Whether an object or list stays one value. */
  keepsWhole?: (name: string, value: Dict | Value[]) => boolean;
}

const withUnderscore = (outer: string, key: string): string => (outer ? `${outer}_${key}` : key);

/** Replaces each object and list by its entries, at any depth. Their names are joined by `_`. */
export function flatten(fields: Field[], { join = withUnderscore, keepsWhole }: Flattening = {}): Field[] {
  if (fields.every(([, value]) => typeof value !== 'object')) return fields;
  const leaves: Field[] = [];
  function visit(name: string, given: Value): void {
    const value = typeof given === 'object' ? unwrap(given) : given;
    if (!(isDict(value) || Array.isArray(value)) || keepsWhole?.(name, value)) leaves.push([name, value]);
    else for (const [key, inner] of Object.entries(value)) visit(join(name, key), inner);
  }
  for (const [name, value] of fields) visit(name, value);
  return leaves;
}

type PathReader = (data: Data) => Value | undefined;

/** Paths come from the configuration and from the names of columns, so there are few. */
const pathReaders = new Map<string, PathReader>();

function pathReader(path: string): PathReader {
  if (path.includes('[')) {
    try {
      const expression = compileExpression(path);
      return (data) => expression.evaluate(data);
    } catch {
      // It is then a key with a bracket in its name.
    }
  }
  const [first = '', ...rest] = path.split('.');
  const inside = (value: Value | undefined, name: string): Value | undefined => {
    if (Array.isArray(value)) return value.at(/^-?\d+$/.test(name) ? Number(name) : value.length);
    return isDict(value) ? own(value, name) : undefined;
  };
  return (data) => rest.reduce(inside, data.get(first));
}

/** The key of that name if there is one, and else a path such as `ENERGY.Power` or `sensors[0]['t']`. Null is absent. */
export function lookUp(data: Data, path: string): Value | undefined {
  return data.get(path) ?? cached(pathReaders, path, () => pathReader(path))(data) ?? undefined;
}
