import { MAX_ORDERED_KEYS } from './limits.js';

/**
 * Data as Python sees it. A `number` that is whole is an int, and any other a float; the two exceptions are a
 * `bigint` for an int beyond 2^53 and a `WholeFloat` for a float such as `21.0`.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | WholeFloat | Foreign | Value[] | Dict;

/** Keys come from publishers, so read them with `own` and copy them by spreading, never with `Object.assign`. */
export interface Dict {
  [key: string]: Value;
}

/** Where formats, templates and expressions find their names. */
export interface Scope {
  get(name: string): Value | undefined;
  /** Everything that can be listed. `get` may know further names. */
  fields(): Dict;
}

export class WholeFloat {
  constructor(readonly value: number) {}
}

/** An object that a user's function returned, such as a `datetime` or an instance of their own class. */
export abstract class Foreign {
  /** What it stands for where plain data is needed: the number of a `Decimal`, the list of a set. */
  readonly value: Value | undefined;
  /** Opaque. It lets the language that made the object find it again. */
  readonly origin: string | undefined;

  constructor(value?: Value, origin?: string) {
    this.value = value;
    this.origin = origin;
  }

  abstract str(): string;
  abstract repr(): string;
  abstract attribute(name: string): Value | undefined;
  /** As `format(object, spec)`. Throws if the object does not take the specification. */
  abstract format(spec: string): string;
}

/** A list that prints in round brackets. */
export class Tuple extends Array<Value> {
  static override readonly [Symbol.species] = Array;
}

export function tuple(items: readonly Value[]): Tuple {
  return Tuple.from(items);
}

/** The plain data that a foreign object stands for, or else the value itself. */
export function unwrap(value: Value): Value {
  return value instanceof Foreign ? (value.value ?? value) : value;
}

/** A Python float. */
export function float(value: number): number | WholeFloat {
  return Number.isInteger(value) ? new WholeFloat(value) : value;
}

export function isDict(value: unknown): value is Dict {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export function own(dict: Dict, key: string): Value | undefined {
  return Object.hasOwn(dict, key) ? dict[key] : undefined;
}

export function scopeOf(dict: Dict): Scope {
  return { get: (name) => own(dict, name), fields: () => dict };
}

/** A Python int. */
export function integer(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** Whether JavaScript may list this key before keys that were set earlier. */
export function isIndexKey(key: string): boolean {
  return key.charCodeAt(0) <= 0x39 && /^\d+$/.test(key);
}

/** The highest array index. An object that has had it keeps its numeric keys in a hash table for good. */
const LAST_INDEX = 2 ** 32 - 2;

function withoutIndexArray<Item>(): Record<string, Item> {
  const object: Record<string, Item | null> = {};
  object[LAST_INDEX] = null;
  delete object[LAST_INDEX];
  return object as Record<string, Item>;
}

/** As `Object.fromEntries`, which for the one key `1000` would reserve an array of over a thousand items. */
export function objectOf<Item>(entries: readonly (readonly [string, Item])[]): Record<string, Item> {
  const object = entries.some(([key]) => isIndexKey(key)) ? withoutIndexArray<Item>() : {};
  for (const [key, value] of entries) {
    if (key !== '__proto__') object[key] = value;
    else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return object;
}

/** Makes a proxy list the keys of its dictionary in this order, and then those that were added. */
class KeyOrder implements ProxyHandler<Dict> {
  constructor(private readonly order: readonly string[]) {}

  ownKeys(dict: Dict): string[] {
    return [...new Set([...this.order, ...Object.keys(dict)])].filter((key) => Object.hasOwn(dict, key));
  }
}

/** A dictionary that lists its keys in the order given, as in Python, even where they are numbers. */
export function dictOf(entries: readonly (readonly [string, Value])[]): Dict {
  const dict = objectOf(entries);
  if (entries.length < 2 || entries.length > MAX_ORDERED_KEYS || !entries.some(([key]) => isIndexKey(key))) return dict;
  const order = entries.map(([key]) => key);
  return Object.keys(dict).every((key, index) => key === order[index]) ? dict : new Proxy(dict, new KeyOrder(order));
}

const KEYS = Symbol('keys');

/** An empty dictionary for `put`, which remembers the order of its keys and that some are not text. */
export function keyedDict(): Dict {
  const keys = new Map<string, Value>();
  return new Proxy<Dict>(withoutIndexArray(), {
    get: (dict, name) => (name === KEYS ? keys : Reflect.get(dict, name)),
    ownKeys: () => [...keys.keys()],
  });
}

/** The keys of a `keyedDict`, by the names under which it keeps them. */
export function originalKeys(dict: Dict): Map<string, Value> | undefined {
  return Reflect.get(dict, KEYS);
}

export function keysOf(dict: Dict): Value[] {
  return [...(originalKeys(dict)?.values() ?? Object.keys(dict))];
}
