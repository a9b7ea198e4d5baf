// JavaScript has one kind of number, so a value that comes back unchanged is recognised and keeps its Python type.
import { isDeepStrictEqual } from 'node:util';
import { type Data, RESERVED_NAMES } from '../../message/data.js';
import { DateTime, ObjectSnapshot } from '../../text/objects.js';
import { fromPlain, toPlain } from '../../text/plain.js';
import { type Dict, dictOf, isDict, isIndexKey, objectOf, own, type Value } from '../../text/value.js';
import type { MessageData } from '../types.js';

const DATA = Symbol('data');

/** All copies share these accessors, which is several times faster than making them for each. */
const HIDDEN = RESERVED_NAMES.map((name): [string, PropertyDescriptor] => [
  name,
  {
    configurable: true,
    get(this: { [DATA]: Data }): unknown {
      return toJavaScript(this[DATA].get(name));
    },
    set(): void {},
  },
]);

/** A copy in JavaScript's own types that shares nothing with the value. */
export function toJavaScript(value: Value | undefined): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(toJavaScript);
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (value instanceof DateTime) return value.toDate();
  if (value instanceof ObjectSnapshot) return toJavaScript(value.value ?? value.attributes);
  if (!isDict(value)) return toPlain(value);
  const keys = Object.keys(value);
  // Spreading is the fastest copy, but wastes memory on numeric keys.
  const copy: Record<string, unknown> = keys.some(isIndexKey) ? objectOf(Object.entries(value)) : { ...value };
  for (const key of keys) copy[key] = toJavaScript(value[key]);
  return copy;
}

/** A copy of the fields for the user's code. The hidden names can be read, but are not listed. */
export function toMessageData(fields: Dict, data: Data): MessageData {
  const copy = Object.defineProperty(toJavaScript(fields) as MessageData, DATA, { value: data });
  for (const [name, accessor] of HIDDEN) Object.defineProperty(copy, name, accessor);
  return copy;
}

/** As `fromPlain`, but what still equals its part of `original` is that part. */
export function fromJavaScript(js: unknown, original: Value | undefined): Value {
  if (original === undefined) return fromPlain(js);
  if (isUnchanged(js, original)) return original;
  if (Array.isArray(js) && Array.isArray(original)) {
    return Array.from(js, (item, index) => fromJavaScript(item, original[index]));
  }
  return isDict(js) && isDict(original) ? pick(Object.keys(js), js, original) : fromPlain(js);
}

/** The keys of `copy` that no longer equal those of `fields`. */
export function changedKeys(copy: MessageData, fields: Dict): string[] {
  return Object.keys(copy).filter((key) => !isUnchanged(copy[key], own(fields, key)));
}

/** The values of `js` under these keys, read as by `fromJavaScript`. */
export function pick(keys: string[], js: Record<string, unknown>, original: Dict): Dict {
  return dictOf(keys.map((key) => [key, fromJavaScript(js[key], own(original, key))]));
}

function isUnchanged(js: unknown, original: Value | undefined): boolean {
  if (typeof js !== 'object') return Object.is(js, toJavaScript(original));
  return isDeepStrictEqual(js, toJavaScript(original));
}
