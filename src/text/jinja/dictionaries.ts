// The dictionaries that a template builds and changes.
import { dictKey } from '../sequences.js';
import { type Dict, isDict, keysOf, originalKeys, own, tuple, unwrap, type Value } from '../value.js';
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
