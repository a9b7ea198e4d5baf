import { DateTime, ObjectSnapshot } from './objects.js';
import { dictFrom } from './sequences.js';
import {
  type Dict,
  dictOf,
  Foreign,
  float,
  isIndexKey,
  keysOf,
  originalKeys,
  Tuple,
  tuple,
  type Value,
  WholeFloat,
} from './value.js';

/**
 * A value in a shape that survives `JSON.stringify` and `JSON.parse`. What JSON has no word for becomes
 * `{ "$": [kind, …] }`. It is written to users' disks, so no kind may change its meaning.
 */
export type Stored = null | boolean | number | string | Stored[] | { [key: string]: Stored };

type Tagged =
  | ['float' | 'int' | 'bytes', string]
  | ['datetime', iso: string, zone: string | null]
  | ['datetime', iso: string, zone: string | null, origin: string, repr: string]
  | ['object', str: string, repr: string, attributes: Stored, origin: string | null, value: Stored]
  | ['tuple', Stored[]]
  | ['dict', entries: [string, Stored][]]
  | ['dict', entries: [string, Stored][], keys: Stored[]];

function tag(...tagged: Tagged): Stored {
  return { $: tagged };
}

export function toStored(value: Value): Stored {
  if (typeof value === 'number') return Number.isFinite(value) ? value : tag('float', String(value));
  if (typeof value === 'bigint') return tag('int', String(value));
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Tuple) return tag('tuple', value.map(toStored));
  if (Array.isArray(value)) return value.map(toStored);
  if (value instanceof WholeFloat) return tag('float', Object.is(value.value, -0) ? '-0' : String(value.value));
  if (value instanceof Uint8Array) return tag('bytes', Buffer.from(value).toString('base64'));
  if (value instanceof DateTime) return storeTime(value);
  if (value instanceof Foreign) return storeObject(value);
  const entries = Object.entries(value).map(([key, item]): [string, Stored] => [key, toStored(item)]);
  const keys = originalKeys(value) && keysOf(value);
  if (keys?.some((key) => typeof key !== 'string')) return tag('dict', entries, keys.map(toStored));
  return entries.some(([key]) => key === '$' || isIndexKey(key)) ? tag('dict', entries) : Object.fromEntries(entries);
}

function storeTime({ iso, zone, object }: DateTime): Stored {
  if (!object) return tag('datetime', iso, zone ?? null);
  return tag('datetime', iso, zone ?? null, object.origin, object.representation);
}

function storeObject(object: Foreign): Stored {
  const { attributes = {}, origin = null } = object instanceof ObjectSnapshot ? object : {};
  return tag('object', object.str(), object.repr(), toStored(attributes), origin, toStored(object.value ?? null));
}

export function fromStored(stored: Stored): Value {
  if (typeof stored !== 'object' || stored === null) return stored;
  if (Array.isArray(stored)) return stored.map(fromStored);
  return Object.hasOwn(stored, '$') ? fromTagged(stored.$ as Tagged) : restoreDict(Object.entries(stored));
}

/** `keys` are those of the entries, if some are not text. */
function restoreDict(entries: [string, Stored][], keys?: Stored[]): Dict {
  if (keys) return dictFrom(entries.map(([, item], at) => [fromStored(keys[at] ?? null), fromStored(item)]));
  return dictOf(entries.map(([key, item]) => [key, fromStored(item)]));
}

function fromTagged(tagged: Tagged): Value {
  switch (tagged[0]) {
    case 'float':
      return float(Number(tagged[1]));
    case 'int':
      return BigInt(tagged[1]);
    case 'bytes':
      return Buffer.from(tagged[1], 'base64');
    case 'datetime':
      return new DateTime(
        tagged[1],
        tagged[2] ?? undefined,
        tagged.length === 5 ? { origin: tagged[3], representation: tagged[4] } : undefined,
      );
    case 'object':
      return new ObjectSnapshot(tagged[1], tagged[2], fromStored(tagged[3]) as Dict, {
        origin: tagged[4] ?? undefined,
        value: fromStored(tagged[5]) ?? undefined,
      });
    case 'tuple':
      return tuple(tagged[1].map(fromStored));
    case 'dict':
      return restoreDict(tagged[1], tagged[2]);
  }
}
