import { TextSyntaxError } from '../errors.js';
import { applySign } from '../language/arithmetic.js';
import { type Arguments, type Chain, Nesting, type Node, type NodeOf } from '../language/syntax.js';
import { askOwner, onObjects } from '../owner.js';
import { str } from '../print.js';
import { dictFrom, slice } from '../sequences.js';
import { type Dict, tuple, type Value } from '../value.js';
import { ExpressionChecker, type Notes, TABLES, TYPE_ATTRIBUTES } from './checks.js';
import type { Evaluate, Frame } from './frame.js';
import { JOIN_MARKUP, namedIn } from './list-filters.js';
import { boundMethod, METHOD_NAMES, methodCall } from './methods.js';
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

type Assign = (frame: Frame, value: Value) => void;

/** Turns the trees of a template's expressions into closures. */
export class ExpressionCompiler {
  readonly #nesting = new Nesting();
  readonly #checker: ExpressionChecker;

  constructor(
    notes: Notes,
    public escapesHtml: boolean,
  ) {
    this.#checker = new ExpressionChecker(notes);
  }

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
      this.#checker.noteAssignment(target.name, source);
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
    this.#checker.check(node);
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
        const entries = node.entries.map(([key, value]) => [this.compile(key), this.compile(value)] as const);
        return (frame) => dictFrom(entries.map(([key, value]) => [key(frame), value(frame)]));
      }
      case 'attribute':
        return this.#attribute(node);
      case 'item':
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
    const override = kind === 'filter' && name === 'join' && this.escapesHtml ? JOIN_MARKUP : undefined;
    return this.#invocation(node, () => override ?? namedIn(TABLES[kind], kind, name));
  }

  #attribute({ target, name }: NodeOf<'attribute'>): Evaluate {
    if (TYPE_ATTRIBUTES.includes(name)) {
      return this.#apply([target], (self) => askOwner('attribute', [defined(self), name], () => lookUp(self, name)));
    }
    if (!METHOD_NAMES.has(name)) return this.#apply([target], (self) => lookUp(self, name, 'attribute'));
    return this.#apply([target], (self) => boundMethod(self, name) ?? lookUp(self, name, 'attribute'));
  }

  #call(node: NodeOf<'call'>): Evaluate {
    const { callee } = node;
    if (callee.kind !== 'attribute') {
      const evaluate = this.compile(callee);
      return this.#invocation(node, (frame) => callable(evaluate(frame)));
    }
    const target = this.compile(callee.target);
    return this.#invocation(node, (frame) => methodCall(defined(target(frame)), callee.name));
  }
}
