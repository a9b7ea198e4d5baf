import { checkWidth } from '../format-spec.js';
import { askOwner, repeatableRandom } from '../owner.js';
import { repr, str } from '../print.js';
import { dictKey, lengthOf } from '../sequences.js';
import { type Dict, isDict, unwrap, type Value } from '../value.js';
import { pairsOf } from './dictionaries.js';
import {
  type Builtin,
  ItemGroup,
  isText,
  isTrue,
  joinMarkup,
  knowsNoData,
  listOf,
  outcome,
  Stream,
  taking,
  Undefined,
  wholeNumber,
} from './objects.js';
import { difference, follow, operate, same } from './operators.js';
import { TESTS } from './tests.js';
import { reversed } from './text-methods.js';

function filter(signature: string, body: (items: Value[], ...values: Value[]) => Value): Builtin {
  return taking(`value ${signature}`.trim(), (value, ...values) => body(listOf(value), ...values));
}

export function streaming(builtin: Builtin): Builtin {
  return (positional, named) => new Stream(listOf(builtin(positional, named)));
}

/** What an item is sorted or told apart by. */
function keyOf(item: Value, attribute: Value = null, caseSensitive: Value = false): Value {
  const key = follow(item, attribute);
  return isText(unwrap(key)) && !isTrue(caseSensitive) ? str(unwrap(key)).toLowerCase() : key;
}

function sortBy(items: Value[], key: (item: Value) => Value, reverse: Value = false): Value[] {
  const direction = isTrue(reverse) ? -1 : 1;
  const keyed = items.map((item) => ({ item, key: key(item) }));
  return keyed.sort((a, b) => direction * difference(a.key, b.key)).map(({ item }) => item);
}

function itemAt(items: Value[], index: number): Value {
  const item = items.at(index);
  return item === undefined ? new Undefined('an item of an empty list') : item;
}

function extreme(reverse: boolean): Builtin {
  return filter('case_sensitive? attribute?', (items, caseSensitive, attribute) =>
    itemAt(
      sortBy(items, (item) => keyOf(item, attribute, caseSensitive), reverse),
      0,
    ),
  );
}

function sort(items: Value[], reverse: Value, caseSensitive: Value, attribute: Value = null): Value {
  const paths = attribute === null ? [null] : str(attribute).split(',');
  return sortBy(items, (item) => paths.map((path) => keyOf(item, path, caseSensitive)), reverse);
}

function dictOnly(value: Value): Dict {
  const plain = unwrap(value);
  return outcome(isDict(plain) ? plain : undefined, 'a filter for dictionaries', value);
}

function dictsort(value: Value, caseSensitive: Value, by: Value = 'key', reverse: Value = false): Value {
  return sortBy(pairsOf(dictOnly(value)), (pair) => keyOf(pair, by === 'value' ? 1 : 0, caseSensitive), reverse);
}

function unique(items: Value[], caseSensitive: Value, attribute: Value): Value {
  const seen = new Set<string>();
  return items.filter((item) => {
    const key = keyOf(item, attribute, caseSensitive);
    const identity = isText(key) ? repr(str(key)) : dictKey(key);
    return !seen.has(identity) && seen.add(identity);
  });
}

export function orDefault(value: Value, fallback: Value = null): Value {
  return value instanceof Undefined && fallback !== null ? fallback : value;
}

function groupBy(items: Value[], attribute: Value, fallback: Value, caseSensitive: Value): Value {
  const grouper = (item: Value): Value => orDefault(follow(item, attribute), fallback);
  const key = (item: Value): Value => keyOf(grouper(item), null, caseSensitive);
  const groups: [Value, ...Value[]][] = [];
  for (const item of sortBy(items, key)) {
    const last = groups.at(-1);
    if (last && same(key(last[0]), key(item))) last.push(item);
    else groups.push([item]);
  }
  return groups.map((members) => ItemGroup.of<Value>(grouper(members[0]), members));
}

function batch(items: Value[], count: Value, filler: Value = null): Value {
  const size = Math.max(checkWidth(wholeNumber(count)), 1);
  return Array.from({ length: Math.ceil(items.length / size) }, (_, row) => {
    const taken = items.slice(row * size, (row + 1) * size);
    return filler === null ? taken : [...taken, ...Array(size - taken.length).fill(filler)];
  });
}

/** Splits into this many parts, of which the first may be one item longer. */
function columns(items: Value[], count: Value, filler: Value = null): Value {
  const length = checkWidth(wholeNumber(count));
  const [size, longer] = [Math.floor(items.length / length), items.length % length];
  const start = (column: number): number => column * size + Math.min(column, longer);
  return Array.from({ length }, (_, column) => {
    const taken = items.slice(start(column), start(column + 1));
    return filler === null || column < longer ? taken : [...taken, filler];
  });
}

export function namedIn(table: ReadonlyMap<string, Builtin>, kind: string, name: Value): Builtin {
  const builtin = table.get(str(name));
  if (!builtin) throw new Error(`the ${kind} ${str(name)} is not supported`);
  return builtin;
}

function selection(keep: boolean, byAttribute: boolean): Builtin {
  return streaming(([value = null, ...rest], named) => {
    const [attribute = null, name, ...extra] = byAttribute ? rest : [null, ...rest];
    const test: Builtin = name === undefined ? ([subject = null]) => subject : namedIn(TESTS, 'test', name);
    return listOf(value ?? []).filter((item) => isTrue(test([follow(item, attribute), ...extra], named)) === keep);
  });
}

function joining(join: (values: Value[], separator: Value) => Value): Builtin {
  return filter('d? attribute?', (items, separator = '', attribute = null) =>
    join(
      items.map((item) => follow(item, attribute)),
      separator,
    ),
  );
}

/** Takes the place of `join` where HTML is escaped. */
export const JOIN_MARKUP = joining(joinMarkup);

const length = taking('value', (value) => {
  const local = (): number => (value instanceof Undefined ? 0 : outcome(lengthOf(value), 'length', value));
  return knowsNoData(value) ? askOwner('len', [value], local) : local();
});

export const LIST_FILTERS: Record<string, Builtin> = {
  batch: streaming(filter('linecount fill_with?', batch)),
  count: length,
  dictsort: taking('value case_sensitive? by? reverse?', dictsort),
  first: taking('value', (value) => itemAt(value instanceof Stream ? value.take(1) : listOf(value), 0)),
  groupby: filter('attribute default? case_sensitive?', groupBy),
  items: streaming(taking('value', (value) => pairsOf(dictOnly(orDefault(value, {}))))),
  join: joining((values, separator) => values.map(str).join(str(separator))),
  last: filter('', (items) => itemAt(items, -1)),
  length,
  list: filter('', (items) => [...items]),
  max: extreme(true),
  min: extreme(false),
  random: filter('', (items) => itemAt(items, Math.floor(repeatableRandom() * items.length))),
  reject: selection(false, false),
  rejectattr: selection(false, true),
  reverse: taking('value', (value) => (isText(value) ? reversed(str(value)) : new Stream(listOf(value).toReversed()))),
  select: selection(true, false),
  selectattr: selection(true, true),
  slice: streaming(filter('slices fill_with?', columns)),
  sort: filter('reverse? case_sensitive? attribute?', sort),
  sum: filter('attribute? start?', (items, attribute = null, start = 0) =>
    items.reduce((total, item) => operate('+', total, follow(item, attribute)), start),
  ),
  unique: streaming(filter('case_sensitive? attribute?', unique)),
};
