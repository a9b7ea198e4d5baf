import { toFloat } from '../language/arithmetic.js';
import { DateTime } from '../objects.js';
import { askOwner, isObject, isOwned } from '../owner.js';
import { kindOf, repr, str } from '../print.js';
import { dictFrom, member, update } from '../sequences.js';
import { type Dict, Foreign, isDict, keysOf, tuple, unwrap, type Value } from '../value.js';
import { getOr, pairsIn, pairsOf, pop } from './dictionaries.js';
import {
  type Builtin,
  Callable,
  callable,
  isTrue,
  keepingMarkup,
  listOf,
  outcome,
  taking,
  Undefined,
  View,
  wholeNumber,
} from './objects.js';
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
  clear: change<Dict>('', (dict) => keysOf(dict).map((key) => pop(dict, key, null))),
  popitem: method<Dict>('', (dict) => {
    const [key = null] = outcome(pairsOf(dict).at(-1), 'popitem', dict);
    return tuple([key, pop(dict, key, null)]);
  }),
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
  clear: change<Value[]>('', (list) => list.splice(0)),
  copy: method<Value[]>('', (list) => [...list]),
  count: method<Value[]>('item', (list, sought) => list.filter((item) => same(item, sought)).length),
  extend: change<Value[]>('items', (list, items) => [...listOf(items)].map((item) => list.push(item))),
  index: method('item', positionOf),
  insert: change<Value[]>('index item', (list, index, item) => list.splice(wholeNumber(index), 0, item)),
  pop: method<Value[]>('index?', (list, index = -1) => list.splice(wholeNumber(index), 1)[0] ?? null),
  remove: change<Value[]>('item', (list, item) => list.splice(positionOf(list, item), 1)),
  reverse: change<Value[]>('', (list) => list.reverse()),
  sort: change<Value[]>('reverse? key?', (list, reverse = false, key = null) => {
    const keys = new Map(list.map((item) => [item, key === null ? item : callable(key)([item], {})]));
    list.sort((a, b) => (isTrue(reverse) ? -1 : 1) * difference(keys.get(a) ?? null, keys.get(b) ?? null));
  }),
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

/** The methods that change their list or dictionary. */
export const CHANGING_METHODS: ReadonlySet<string> = new Set(
  'append clear extend insert pop popitem remove reverse setdefault sort update'.split(' '),
);

function methodsOf(value: Value): Record<string, Builtin> {
  if (typeof value === 'string' || value instanceof Uint8Array) return TEXT_METHODS;
  if (Array.isArray(value)) return LIST_METHODS;
  if (value instanceof DateTime) return TIME_METHODS;
  return isDict(value) ? DICT_METHODS : {};
}

function findMethod(self: Value, name: string): Builtin | undefined {
  const methods = methodsOf(unwrap(self));
  const found = Object.hasOwn(methods, name) ? methods[name] : undefined;
  // These two take whole collections, whose text is not escaped.
  return found && (name === 'join' || name === 'format' ? found : keepingMarkup(found));
}

/** `self.name(…)`. Python runs it where the object is its own, or where no method of that name is built in. */
export function methodCall(self: Value, name: string): Builtin {
  const builtIn = findMethod(self, name);
  const held = builtIn ? undefined : member(self, name);
  return (positional, named) => {
    const local = (): Value =>
      builtIn
        ? builtIn([self, ...positional], named)
        : callable(held ?? new Undefined(`the method ${name} of ${kindOf(self)}`))(positional, named);
    const hasArguments = positional.length > 0 || Object.keys(named).length > 0;
    const isSimple =
      builtIn && (self instanceof DateTime ? name === 'strftime' || !hasArguments : !(self instanceof Uint8Array));
    const isOfTemplate = held !== undefined || (self instanceof Foreign && !isObject(self) && self.value === undefined);
    const staysHere = !isOwned(self) && (isSimple || isOfTemplate);
    return staysHere ? local() : askOwner('method', [self, name, ...positional], local, named);
  };
}

/** `self.name` without a call, if that is a built-in method. A dictionary's key comes first, and `check` warns of it. */
export function boundMethod(self: Value, name: string): Value | undefined {
  if (isDict(self) || isOwned(self) || !findMethod(self, name)) return undefined;
  return new Callable(methodCall(self, name), `<built-in method ${name}>`);
}
