// The dictionaries that a template builds and changes.
import { dictKey } from '../sequences.js';
import { type Dict, isDict, keyedDict, keysOf, originalKeys, own, tuple, unwrap, type Value } from '../value.js';
import { listOf } from './objects.js';

export function pairsOf(dict: Dict): Value[][] {
  const values = Object.values(dict);
  return keysOf(dict).map((key, at) => tuple([key, values[at] ?? null]));
}

/** The pairs that Python's `dict(…)` makes of its arguments. */
export function pairsIn([given = []]: Value[], named: Dict): Value[][] {
  const source = unwrap(given);
  return [...(isDict(source) ? pairsOf(source) : listOf(given).map(listOf)), ...pairsOf(named)];
}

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

export function dictFrom(pairs: Value[][]): Dict {
  return update(keyedDict(), pairs);
}

export function getOr(dict: Dict, key: Value, fallback: Value = null): Value {
  const value = own(dict, dictKey(key));
  return value === undefined ? fallback : value;
}

export function pop(dict: Dict, key: Value, fallback: Value): Value {
  const value = getOr(dict, key, fallback);
  delete dict[dictKey(key)];
  originalKeys(dict)?.delete(dictKey(key));
  return value;
}
