import { toFloat } from '../language/arithmetic.js';
import { DateTime } from '../objects.js';
import { repr, str } from '../print.js';
import { type Dict, isDict, keysOf, unwrap, type Value } from '../value.js';
import { dictFrom, getOr, pairsIn, pairsOf, pop, update } from './dictionaries.js';
import { type Builtin, isTrue, keepingMarkup, listOf, taking, View, wholeNumber } from './objects.js';
import { difference, same } from './operators.js';
import { TEXT_METHODS } from './text-methods.js';

function method<Self extends Value>(signature: string, body: (self: Self, ...values: Value[]) => Value): Builtin {
  // `findMethod` has picked the table by the type of `self`.
  return taking(`self ${signature}`.trim(), (self, ...values) => body(unwrap(self) as Self, ...values));
}

/** A method that changes its object, and so returns None. */
function change<Self extends Value>(signature: string, body: (self: Self, ...values: Value[]) => unknown): Builtin {
  return method<Self>(signature, (self, ...values) => {
    body(self, ...values);
    return null;
  });
}

function view(name: string, list: (dict: Dict) => Value[]): Builtin {
  return method<Dict>('', (dict) => new View(list(dict), () => `${name}(${repr(list(dict))})`));
}

function positionOf(list: Value[], sought: Value): number {
  const index = list.findIndex((item) => same(item, sought));
  if (index < 0) throw new Error(`${repr(sought)} is not in the list`);
  return index;
}

const DICT_METHODS: Record<string, Builtin> = {
  get: method('key default?', getOr),
  items: view('dict_items', pairsOf),
  keys: view('dict_keys', keysOf),
  values: view('dict_values', Object.values),
  copy: method<Dict>('', (dict) => dictFrom(pairsOf(dict))),
  pop: method('key default?', pop),
  setdefault: method<Dict>('key default?', (dict, key, fallback) =>
    getOr(update(dict, [[key, getOr(dict, key, fallback)]]), key),
  ),
  update: ([dict = null, ...sources], named) => {
    update(unwrap(dict) as Dict, pairsIn(sources, named));
    return null;
  },
};

export const DICT_METHOD_NAMES: readonly string[] = Object.keys(DICT_METHODS);

const LIST_METHODS: Record<string, Builtin> = {
  append: change<Value[]>('item', (list, item) => list.push(item)),
  copy: method<Value[]>('', (list) => [...list]),
  count: method<Value[]>('item', (list, sought) => list.filter((item) => same(item, sought)).length),
  extend: change<Value[]>('items', (list, items) => [...listOf(items)].map((item) => list.push(item))),
  index: method('item', positionOf),
  insert: change<Value[]>('index item', (list, index, item) => list.splice(wholeNumber(index), 0, item)),
  pop: method<Value[]>('index?', (list, index = -1) => list.splice(wholeNumber(index), 1)[0] ?? null),
  remove: change<Value[]>('item', (list, item) => list.splice(positionOf(list, item), 1)),
  reverse: change<Value[]>('', (list) => list.reverse()),
  sort: change<Value[]>('reverse?', (list, reverse = false) =>
    list.sort((a, b) => (isTrue(reverse) ? difference(b, a) : difference(a, b))),
  ),
};

const TIME_METHODS: Record<string, Builtin> = {
  date: method<DateTime>('', (time) => new DateTime(time.format('%F'))),
  isoformat: method<DateTime>('', (time) => time.iso),
  strftime: method<DateTime>('format', (time, format) => time.format(str(format))),
  timestamp: method<DateTime>('', (time) => toFloat(time.format('%s.%f')) ?? null),
  weekday: method<DateTime>('', (time) => Number(time.format('%u')) - 1),
};

export const METHOD_NAMES: ReadonlySet<string> = new Set(
  [TEXT_METHODS, DICT_METHODS, LIST_METHODS, TIME_METHODS].flatMap(Object.keys),
);

function methodsOf(value: Value): Record<string, Builtin> {
  if (typeof value === 'string' || value instanceof Uint8Array) return TEXT_METHODS;
  if (Array.isArray(value)) return LIST_METHODS;
  if (value instanceof DateTime) return TIME_METHODS;
  return isDict(value) ? DICT_METHODS : {};
}

export function findMethod(self: Value, name: string): Builtin | undefined {
  const methods = methodsOf(unwrap(self));
  const found = Object.hasOwn(methods, name) ? methods[name] : undefined;
  // These two take whole collections, whose text is not escaped.
  return found && (name === 'join' || name === 'format' ? found : keepingMarkup(found));
}
