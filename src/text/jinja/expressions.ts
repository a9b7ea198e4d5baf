import { TextSyntaxError } from '../errors.js';
import { applySign } from '../language/arithmetic.js';
import { type Arguments, type Chain, Nesting, type Node, type NodeOf } from '../language/syntax.js';
import { askOwner, onObjects } from '../owner.js';
import { str } from '../print.js';
import { dictFrom, slice } from '../sequences.js';
import { type Dict, tuple, type Value } from '../value.js';
import { FILTERS } from './filters.js';
import type { Evaluate, Frame } from './frame.js';
import { JOIN_MARKUP, namedIn } from './list-filters.js';
import { boundMethod, CHANGING_METHODS, DICT_METHOD_NAMES, METHOD_NAMES, methodCall } from './methods.js';
import {
  type Builtin,
  callable,
  defined,
  isTrue,
  joinMarkup,
  listOf,
  Namespace,
  outcome,
  Safe,
  Undefined,
} from './objects.js';
import { compare, lookUp, operate } from './operators.js';
import { TESTS } from './tests.js';

type Assign = (frame: Frame, value: Value) => void;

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

/** The variable that an expression takes a part of, as `rows` in `rows[0].tags`. */
export function rootOf(node: Node): string | undefined {
  if (node.kind === 'name') return node.name;
  if (node.kind === 'call')
    return node.callee.kind === 'attribute' && node.callee.name !== 'copy' ? rootOf(node.callee) : undefined;
  return node.kind === 'attribute' || node.kind === 'item' ? rootOf(node.target) : undefined;
}

const ONE_KEY = "1 and '1' are one key, where Jinja2 has two; convert with | int or | string";
/** Jinja2 has these, and no field can stand in for them. */
const ABSENT_FUNCTIONS = ['cycler', 'lipsum'];
/** The special attributes that every value has, if Python is there to ask. */
const TYPE_ATTRIBUTES = ['__class__', '__name__'];

/** Filters that take the name of another filter or of a test, and as which argument. */
const NAMING_FILTERS = new Map<string, ['filter' | 'test', number]>([
  ['map', ['filter', 1]],
  ['select', ['test', 1]],
  ['reject', ['test', 1]],
  ['selectattr', ['test', 2]],
  ['rejectattr', ['test', 2]],
]);
const TABLES = { filter: FILTERS, test: TESTS };

/** Turns the trees of a template's expressions into closures. */
export class ExpressionCompiler {
  readonly #nesting = new Nesting();
  /** What each variable was last set to. */
  readonly #assigned = new Map<string, Node | undefined>();

  constructor(
    private readonly notes: Notes,
    public escapesHtml: boolean,
  ) {}

  compile(node: Node): Evaluate {
    return this.#nesting.enter(node.offset, () => this.#compile(node));
  }

  /** Makes a value of rendered text, which must not be escaped a second time. */
  rendered(): (text: string) => Value {
    return this.escapesHtml ? (text) => new Safe(text) : String;
  }

  /** `source` is what is assigned, or what a loop takes it from. */
  assignment(target: Node, source?: Node): Assign {
    if (target.kind === 'name') {
      this.notes.supplies(target.name, source && rootOf(source));
      this.#assigned.set(target.name, source);
      return (frame, value) => frame.variables.set(target.name, value);
    }
    if (target.kind === 'tuple') {
      const parts = target.items.map((each) => this.assignment(each, source));
      return (frame, value) => {
        const items = listOf(value);
        if (items.length !== parts.length)
          throw new Error(`expected ${parts.length} values, but found ${items.length}`);
        for (const [index, assign] of parts.entries()) assign(frame, items[index] ?? null);
      };
    }
    if (target.kind !== 'attribute') throw new TextSyntaxError('nothing can be assigned to this', target.offset);
    const holder = this.compile(target.target);
    return (frame, value) => {
      const namespace = holder(frame);
      if (!(namespace instanceof Namespace)) throw new Error('only a namespace() has attributes that can be set');
      namespace.attributes.set(target.name, value);
    };
  }

  #compile(node: Node): Evaluate {
    switch (node.kind) {
      case 'literal':
        return () => node.value;
      case 'name':
        return (frame) => frame.get(node.name);
      case 'list':
        return this.#all(node.items);
      case 'tuple':
        return this.#apply(node.items, (...items) => tuple(items));
      case 'dict': {
        for (const [key] of node.entries) if (key.kind === 'literal') this.#checkKeyType(node, key);
        const entries = node.entries.map(([key, value]) => [this.compile(key), this.compile(value)] as const);
        return (frame) => dictFrom(entries.map(([key, value]) => [key(frame), value(frame)]));
      }
      case 'attribute':
        return this.#attribute(node);
      case 'item':
        this.#checkKeyType(node.target, node.key);
        return this.#apply([node.target, node.key], (target, key) => lookUp(target, key));
      case 'slice':
        return this.#apply([node.target, node.start, node.stop, node.step], (target, start, stop, step) =>
          onObjects('slice', [target, start, stop, step], () =>
            outcome(slice(target, start, stop, step), 'this slice', target),
          ),
        );
      case 'not':
        return this.#apply([node.operand], (operand) => !isTrue(operand));
      case 'sign':
        return this.#apply([node.operand], (value) =>
          onObjects(`sign ${node.operator}`, [value], () =>
            outcome(applySign(node.operator, value), node.operator, value),
          ),
        );
      case 'arithmetic':
        return this.#arithmetic(node);
      case 'comparison':
        return this.#comparison(node);
      case 'and':
      case 'or':
        return this.#choice(node.operands, node.kind === 'or');
      case 'conditional': {
        const [condition, ifTrue] = [this.compile(node.condition), this.compile(node.ifTrue)];
        const ifFalse = node.ifFalse ? this.compile(node.ifFalse) : () => new Undefined('an if without else');
        return (frame) => (isTrue(condition(frame)) ? ifTrue : ifFalse)(frame);
      }
      case 'call':
        return this.#call(node);
      case 'filter':
      case 'test':
        return this.#builtin(node);
    }
  }

  #all(nodes: Node[]): (frame: Frame) => Value[] {
    const operands = nodes.map((node) => this.compile(node));
    return (frame) => operands.map((evaluate) => evaluate(frame));
  }

  #apply(nodes: Node[], apply: (...values: Value[]) => Value): Evaluate {
    const operands = this.#all(nodes);
    return (frame) => apply(...operands(frame));
  }

  #arithmetic({ first, rest }: Chain): Evaluate {
    const operators = rest.map(([operator]) => operator);
    const operands = this.#all([first, ...rest.map(([, operand]) => operand)]);
    if (operators[0] !== '~') {
      return (frame) =>
        operands(frame).reduce((left, right, index) => operate(operators[index - 1] ?? '', left, right));
    }
    return this.escapesHtml ? (frame) => joinMarkup(operands(frame), '') : (frame) => operands(frame).map(str).join('');
  }

  #comparison({ first, rest }: Chain): Evaluate {
    const start = this.compile(first);
    const steps = rest.map(([operator, operand]) => ({ operator, operand: this.compile(operand) }));
    return (frame) => {
      let right = start(frame);
      return steps.every(({ operator, operand }) => {
        const left = right;
        right = operand(frame);
        return compare(operator, left, right);
      });
    };
  }

  #choice(nodes: Node[], decisive: boolean): Evaluate {
    const operands = nodes.map((node) => this.compile(node));
    return (frame) => {
      let value: Value = null;
      for (const evaluate of operands) {
        value = evaluate(frame);
        if (isTrue(value) === decisive) break;
      }
      return value;
    };
  }

  #invocation({ positional, named }: Arguments, callee: (frame: Frame) => Builtin): Evaluate {
    const values = this.#all(positional);
    const entries = named.map(([name, node]) => [name, this.compile(node)] as const);
    return (frame) => {
      const byName: Dict = Object.fromEntries(entries.map(([name, evaluate]) => [name, evaluate(frame)]));
      return callee(frame)(values(frame), byName);
    };
  }

  #builtin(node: NodeOf<'filter' | 'test'>): Evaluate {
    const { kind, name } = node;
    this.#checkSupport(kind, name, node.offset);
    const [namedKind, position] = NAMING_FILTERS.get(name) ?? [];
    const naming = position === undefined ? undefined : node.positional[position];
    if (namedKind && naming?.kind === 'literal') this.#checkSupport(namedKind, str(naming.value), naming.offset);
    const override = kind === 'filter' && name === 'join' && this.escapesHtml ? JOIN_MARKUP : undefined;
    return this.#invocation(node, () => override ?? namedIn(TABLES[kind], kind, name));
  }

  #attribute({ target, name, offset }: NodeOf<'attribute'>): Evaluate {
    if (DICT_METHOD_NAMES.includes(name)) {
      this.notes.warn(
        offset,
        `.${name} is read as a key, where Jinja2 takes the method; write ['${name}'] or .${name}()`,
      );
    }
    if (TYPE_ATTRIBUTES.includes(name)) {
      if (!this.notes.hasObjects) this.notes.needs(offset, name);
      return this.#apply([target], (self) => askOwner('attribute', [defined(self), name], () => lookUp(self, name)));
    }
    if (/^__\w+__$/.test(name)) this.notes.warn(offset, `.${name} is read as a key; write ['${name}']`);
    if (!METHOD_NAMES.has(name)) return this.#apply([target], (self) => lookUp(self, name, 'attribute'));
    return this.#apply([target], (self) => boundMethod(self, name) ?? lookUp(self, name, 'attribute'));
  }

  /** Warns where a key is sure to be of another type than those of a dictionary that is written out. */
  #checkKeyType(dictionary: Node, key: Node | undefined): void {
    const written = dictionary.kind === 'name' ? this.#assigned.get(dictionary.name) : dictionary;
    if (written?.kind !== 'dict' || !key) return;
    const isClash = written.entries.some(([held]) => {
      if (held.kind !== 'literal') return false;
      const isNumber = typeof held.value === 'number';
      if (key.kind === 'name') return isNumber && key.name === 'payload';
      return (
        key.kind === 'literal' && isNumber !== (typeof key.value === 'number') && str(key.value) === str(held.value)
      );
    });
    if (isClash) this.notes.warn(key.offset, ONE_KEY);
  }

  #checkSupport(kind: 'filter' | 'test', name: string, offset: number): void {
    if (!TABLES[kind].has(name)) this.notes.warn(offset, `the ${kind} ${name} is not supported`);
  }

  #call(node: NodeOf<'call'>): Evaluate {
    const { callee } = node;
    if (callee.kind !== 'attribute') {
      if (callee.kind === 'name') this.#checkFunction(callee);
      const evaluate = this.compile(callee);
      return this.#invocation(node, (frame) => callable(evaluate(frame)));
    }
    const { name, offset } = callee;
    const root = rootOf(callee);
    if (!METHOD_NAMES.has(name) && !this.notes.hasObjects) this.notes.needs(offset, name);
    if (root === 'self' && !this.#assigned.has(root)) this.notes.warn(offset, 'self is not supported; use a macro');
    if (root !== undefined && CHANGING_METHODS.has(name)) this.notes.changes(offset, root);
    const [key] = node.positional;
    if (name === 'get') this.#checkKeyType(callee.target, key);
    // The keys of a payload's dictionaries are all text.
    const getsNumber = name === 'get' && key?.kind === 'literal' && typeof key.value === 'number';
    if (getsNumber && root !== undefined && !this.#assigned.has(root) && !this.notes.hasObjects)
      this.notes.warn(offset, ONE_KEY);
    const target = this.compile(callee.target);
    return this.#invocation(node, (frame) => methodCall(defined(target(frame)), name));
  }

  #checkFunction({ name, offset }: NodeOf<'name'>): void {
    if (ABSENT_FUNCTIONS.includes(name) || !this.notes.hasObjects) this.notes.needs(offset, name);
  }
}
