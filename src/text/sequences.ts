import { str } from './print.js';
import {
  type Dict,
  Foreign,
  isDict,
  keyedDict,
  keysOf,
  originalKeys,
  own,
  Tuple,
  tuple,
  unwrap,
  type Value,
  WholeFloat,
} from './value.js';

/** Text as Python indexes it, by code point. Most text needs no splitting for that. */
export function characters(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

/** A dictionary's entry, an object's attribute, or with a number a sequence's item. Never anything of a prototype. */
export function member(container: Value | undefined, key: string | number): Value | undefined {
  if (isDict(container)) return own(container, String(key));
  if (container instanceof Foreign) {
    const attribute = container.attribute(String(key));
    return attribute === undefined ? member(container.value, key) : attribute;
  }
  if (typeof key !== 'number') return undefined;
  if (typeof container === 'string') return characters(container).at(key);
  return Array.isArray(container) || container instanceof Uint8Array ? container.at(key) : undefined;
}

/** The name under which a dictionary keeps a key. As in Python, `1`, `1.0` and `True` are one key. */
export function dictKey(key: Value): string {
  if (typeof key === 'boolean') return key ? '1' : '0';
  return str(key instanceof WholeFloat ? key.value : key);
}

/** Sets these pairs of key and value. */
export function update(dict: Dict, pairs: Value[][]): Dict {
  const keys = originalKeys(dict);
  for (const [key = null, value = null] of pairs) {
    const name = dictKey(key);
    if (!keys?.has(name)) keys?.set(name, key);
    // Plain assignment would take `__proto__` for the prototype.
    Object.defineProperty(dict, name, { value, enumerable: true, writable: true, configurable: true });
  }
  return dict;
}

/** A dictionary whose keys keep their types. */
export function dictFrom(pairs: Value[][]): Dict {
  return update(keyedDict(), pairs);
}

/** `container[key]` */
export function item(container: Value, key: Value): Value | undefined {
  const index = typeof key === 'boolean' ? Number(key) : key;
  return member(container, typeof index === 'number' && Number.isInteger(index) ? index : dictKey(key));
}

/** What a loop over the value yields, or undefined if there can be none. */
export function itemsOf(value: Value): Value[] | undefined {
  const plain = unwrap(value);
  if (Array.isArray(plain)) return plain;
  if (typeof plain === 'string' || plain instanceof Uint8Array) return [...plain];
  return isDict(plain) ? keysOf(plain) : undefined;
}

export function lengthOf(value: Value): number | undefined {
  if (value instanceof Uint8Array) return value.length;
  return (typeof value === 'string' ? characters(value) : itemsOf(value))?.length;
}

function pick<Item>(items: ArrayLike<Item>, start: number | null, stop: number | null, step: number): Item[] {
  const [lowest, highest] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const clamp = (index: number): number =>
    Math.min(Math.max(index < 0 ? index + items.length : index, lowest), highest);
  const first = clamp(start ?? (step > 0 ? -Infinity : Infinity));
  const end = clamp(stop ?? (step > 0 ? Infinity : -Infinity));
  return Array.from({ length: Math.ceil((end - first) / step) }, (_, index) => items[first + index * step] as Item);
}

function isBound(bound: Value): bound is number | null {
  return bound === null || Number.isInteger(bound);
}

/** `sequence[start:stop:step]`, with null for a bound that is left out. */
export function slice(value: Value, start: Value, stop: Value, step: Value = null): Value | undefined {
  if (!isBound(start) || !isBound(stop) || !isBound(step) || step === 0) return undefined;
  const sequence = unwrap(value);
  if (Array.isArray(sequence)) {
    const items = pick(sequence, start, stop, step ?? 1);
    return sequence instanceof Tuple ? tuple(items) : items;
  }
  if (sequence instanceof Uint8Array) return Buffer.from(pick(sequence, start, stop, step ?? 1));
  return typeof sequence === 'string' ? pick(characters(sequence), start, stop, step ?? 1).join('') : undefined;
}

/** The index of the last item of a sorted list whose position is at most `limit`, or -1. */
export function lastAtMost<Item>(items: readonly Item[], limit: number, positionOf: (item: Item) => number): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (positionOf(items[middle] as Item) <= limit) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
