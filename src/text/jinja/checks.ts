// Finds in a template's expressions what is not supported, or gives another result than in Jinja2.
import type { Node, NodeOf } from '../language/syntax.js';
import { str } from '../print.js';
import { FILTERS } from './filters.js';
import { CHANGING_METHODS, DICT_METHOD_NAMES, METHOD_NAMES } from './methods.js';
import { TESTS } from './tests.js';

/** Hears of what a template uses, so that what is not supported shows at start-up. */
export interface Notes {
  /** Whether Python may bring objects and functions. */
  readonly hasObjects: boolean;
  warn(offset: number, message: string): void;
  /** A function or method that is not built in, which a macro or variable must then supply. */
  needs(offset: number, name: string): void;
  /** `origin` is the variable that its value is a part of, if it is. */
  supplies(name: string, origin?: string): void;
  /** A tag that prints an expression. */
  prints(offset: number, node: Node, escapesHtml: boolean): void;
  /** A call that changes a list or dictionary in this variable. */
  changes(offset: number, name: string): void;
}

export const TABLES = { filter: FILTERS, test: TESTS };
/** The special attributes that every value has, if Python is there to ask. */
export const TYPE_ATTRIBUTES: readonly string[] = ['__class__', '__name__'];

const ONE_KEY = "1 and '1' are one key, where Jinja2 has two; convert with | int or | string";
/** Jinja2 has these, so they are not expected among the fields. */
const ABSENT_FUNCTIONS = ['cycler', 'lipsum'];
/** The methods that give parts of their dictionary, and no copies. */
const PART_METHODS = ['get', 'items', 'setdefault', 'values'];

/** Filters that take the name of another filter or of a test, and as which argument. */
const NAMING_FILTERS = new Map<string, ['filter' | 'test', number]>([
  ['map', ['filter', 1]],
  ['select', ['test', 1]],
  ['reject', ['test', 1]],
  ['selectattr', ['test', 2]],
  ['rejectattr', ['test', 2]],
]);

/** The variable that an expression takes a part of, as `rows` in `rows[0].tags`. */
function rootOf(node: Node): string | undefined {
  if (node.kind === 'name') return node.name;
  if (node.kind === 'attribute' || node.kind === 'item') return rootOf(node.target);
  const isPart = node.kind === 'call' && node.callee.kind === 'attribute' && PART_METHODS.includes(node.callee.name);
  return isPart ? rootOf(node.callee) : undefined;
}

/** The keys of a dictionary that is written out, as text: those that are numbers, and those that are text. */
function writtenKeys({ entries }: NodeOf<'dict'>): Record<'numbers' | 'texts', Set<string>> {
  const keys = { numbers: new Set<string>(), texts: new Set<string>() };
  for (const [key] of entries) {
    if (key.kind === 'literal') keys[typeof key.value === 'number' ? 'numbers' : 'texts'].add(str(key.value));
  }
  return keys;
}

export class ExpressionChecker {
  /** What each variable was last set to. */
  readonly #assigned = new Map<string, Node | undefined>();

  constructor(private readonly notes: Notes) {}

  /** `source` is what is assigned, or what a loop takes it from. */
  noteAssignment(name: string, source: Node | undefined): void {
    this.notes.supplies(name, source && rootOf(source));
    this.#assigned.set(name, source);
  }

  /** Checks one node, but not those inside it. */
  check(node: Node): void {
    if (node.kind === 'attribute') this.#checkAttribute(node);
    else if (node.kind === 'item') this.#checkKey(node.target, node.key);
    else if (node.kind === 'call') this.#checkCall(node);
    else if (node.kind === 'filter' || node.kind === 'test') this.#checkBuiltin(node);
    else if (node.kind === 'dict') {
      const { numbers, texts } = writtenKeys(node);
      if ([...numbers].some((key) => texts.has(key))) this.notes.warn(node.offset, ONE_KEY);
    }
  }

  #checkAttribute({ name, offset }: NodeOf<'attribute'>): void {
    const { notes } = this;
    if (DICT_METHOD_NAMES.includes(name)) {
      notes.warn(offset, `.${name} is read as a key, where Jinja2 takes the method; write ['${name}'] or .${name}()`);
    } else if (TYPE_ATTRIBUTES.includes(name)) {
      if (!notes.hasObjects) notes.needs(offset, name);
    } else if (/^__\w+__$/.test(name)) notes.warn(offset, `.${name} is read as a key; write ['${name}']`);
  }

  /** Warns where a key is sure to be of another type than those of a dictionary that is written out. */
  #checkKey(dictionary: Node, key: Node): void {
    const written = dictionary.kind === 'name' ? this.#assigned.get(dictionary.name) : dictionary;
    if (written?.kind !== 'dict') return;
    const { numbers, texts } = writtenKeys(written);
    const isClash =
      key.kind === 'literal'
        ? (typeof key.value === 'number' ? texts : numbers).has(str(key.value))
        : key.kind === 'name' && key.name === 'payload' && numbers.size > 0;
    if (isClash) this.notes.warn(key.offset, ONE_KEY);
  }

  #checkBuiltin({ kind, name, offset, positional }: NodeOf<'filter' | 'test'>): void {
    this.#checkSupport(kind, name, offset);
    const [namedKind, position] = NAMING_FILTERS.get(name) ?? [];
    const naming = position === undefined ? undefined : positional[position];
    if (namedKind && naming?.kind === 'literal') this.#checkSupport(namedKind, str(naming.value), naming.offset);
  }

  #checkSupport(kind: 'filter' | 'test', name: string, offset: number): void {
    if (!TABLES[kind].has(name)) this.notes.warn(offset, `the ${kind} ${name} is not supported`);
  }

  #checkCall({ callee, positional: [key] }: NodeOf<'call'>): void {
    const { notes } = this;
    if (callee.kind === 'name' && (ABSENT_FUNCTIONS.includes(callee.name) || !notes.hasObjects)) {
      notes.needs(callee.offset, callee.name);
    }
    if (callee.kind !== 'attribute') return;
    const { name, offset, target } = callee;
    const root = rootOf(target);
    const isField = root !== undefined && !this.#assigned.has(root);
    if (!METHOD_NAMES.has(name) && !notes.hasObjects) notes.needs(offset, name);
    if (isField && target.kind === 'name' && root === 'self') notes.warn(offset, 'self is not supported; use a macro');
    if (root !== undefined && CHANGING_METHODS.has(name)) notes.changes(offset, root);
    if (name !== 'get' || !key) return;
    this.#checkKey(target, key);
    // The keys of a payload's dictionaries are all text.
    if (isField && !notes.hasObjects && key.kind === 'literal' && typeof key.value === 'number')
      notes.warn(offset, ONE_KEY);
  }
}
