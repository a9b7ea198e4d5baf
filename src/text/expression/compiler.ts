import { TextSyntaxError } from '../errors.js';
import { applySign } from '../language/arithmetic.js';
import { type Chain, Nesting, type Node, type NodeOf } from '../language/syntax.js';
import { truthy } from '../plain.js';
import { dictKey, item, member, slice } from '../sequences.js';
import { dictOf, type Value } from '../value.js';
import { bindCall, findFunction } from './calls.js';
import type { CallArgument, Evaluator, ExtensionCall, Extensions } from './extension.js';
import { bytesReader, fieldReader, known, present } from './fields.js';
import { COMPARISONS, type Comparison, negate, operate, spelt, type Truth } from './operators.js';
import type { RuleParser } from './parser.js';
import { checkComparedTime } from './time-functions.js';

type Test = Evaluator<boolean>;

function isNone(node: Node): boolean {
  return (node.kind === 'literal' && node.value === null) || (node.kind === 'name' && node.name === 'null');
}

/** For `exists`, a name in quotes is that field, since a text always exists. */
function unquoted(node: Node): Node {
  const isText = node.kind === 'literal' && typeof node.value === 'string';
  return isText ? { kind: 'name', name: String(node.value), offset: node.offset } : node;
}

export function truthOf(evaluate: Evaluator): Test {
  return (scope, context) => {
    const value = evaluate(scope, context);
    return value == null ? undefined : truthy(value);
  };
}

/** SQL's `or` if `decisive` is true, and its `and` if false. */
function combine(tests: Test[], decisive: boolean): Test {
  return (scope, context) => {
    let result: Truth = !decisive;
    for (const test of tests) {
      const truth = test(scope, context);
      if (truth === decisive) return decisive;
      if (truth === undefined) result = undefined;
    }
    return result;
  };
}

function comparisonOf(operator: string, right: Node): Comparison {
  const isConstant = isNone(right) || (right.kind === 'literal' && typeof right.value === 'boolean');
  if (operator.startsWith('is') && !isConstant) {
    throw new TextSyntaxError('only None, True or False can follow is; compare with ==', right.offset);
  }
  // By SQL's rules `x == None` would never be true, which nobody means.
  const meant = isNone(right) ? ({ '==': 'is', '!=': 'is not' }[operator] ?? operator) : operator;
  return COMPARISONS[meant] as Comparison;
}

/** Turns the tree of a rule's expression into closures. */
export class Compiler {
  /** Every name that is read, as often as it is. */
  readonly fields: string[] = [];
  readonly comparedFields = new Set<string>();
  readonly calls: ExtensionCall[] = [];
  /** A tree is compiled both as a value and as a test, and each of its calls is bound only once. */
  readonly #boundCalls = new Map<Node, Evaluator>();
  readonly #nesting = new Nesting();

  constructor(
    private readonly parser: RuleParser,
    private readonly extensions: Extensions | undefined,
  ) {}

  value(node: Node, keepsBytes = false): Evaluator {
    return this.#nesting.enter(node.offset, () => this.#value(node, keepsBytes));
  }

  test(node: Node): Test {
    if (node.kind === 'and' || node.kind === 'or') {
      const tests = this.#nesting.enter(node.offset, () => node.operands.map((operand) => this.test(operand)));
      return combine(tests, node.kind === 'or');
    }
    return truthOf(this.value(node));
  }

  #value(node: Node, keepsBytes: boolean): Evaluator {
    const read = keepsBytes ? present : known;
    if (isNone(node)) return () => null;
    switch (node.kind) {
      case 'literal':
        return () => node.value;
      case 'name':
        this.fields.push(node.name);
        return keepsBytes ? bytesReader(node.name) : fieldReader(node.name);
      case 'list':
      case 'tuple': {
        const items = node.items.map((each) => this.value(each));
        return (scope, context) => items.map((evaluate) => evaluate(scope, context) ?? null);
      }
      case 'dict': {
        const entries = node.entries.map(([key, value]) => [this.value(key), this.value(value)] as const);
        return (scope, context) =>
          dictOf(entries.map(([key, value]) => [dictKey(key(scope, context) ?? null), value(scope, context) ?? null]));
      }
      case 'attribute': {
        // This is how `DS18B20-1.Temperature` reads.
        if (node.target.kind === 'literal') {
          throw new TextSyntaxError("write a key that has a hyphen in it as _json['a-1'].b", node.target.offset);
        }
        const target = this.value(node.target);
        return (scope, context) => read(member(target(scope, context), node.name));
      }
      case 'item':
        return this.#onKnown([node.target, node.key], (target, key) =>
          read(item(target, Array.isArray(target) ? spelt(key) : key)),
        );
      case 'slice':
        return this.#onKnown([node.target, node.start, node.stop, node.step], slice, keepsBytes);
      case 'sign':
        return this.#onKnown([node.operand], (operand) => applySign(node.operator, spelt(operand)));
      case 'not': {
        const test = this.test(node.operand);
        return (scope, context) => negate(test(scope, context));
      }
      case 'arithmetic':
        return this.#arithmetic(node);
      case 'comparison':
        return this.#comparison(node);
      case 'and':
      case 'or':
        return this.#choice(node.operands, node.kind === 'or', keepsBytes);
      case 'conditional':
        return this.#conditional(node, keepsBytes);
      case 'call':
        return this.#boundCalls.get(node) ?? this.#call(node);
      default:
        throw new TextSyntaxError(`a ${node.kind} belongs in a template`, node.offset);
    }
  }

  /** Unknown if any of the operands is. */
  #onKnown(nodes: Node[], apply: (...values: Value[]) => Value | undefined, keepsBytes = false): Evaluator {
    const operands = nodes.map((node, at) => this.value(node, keepsBytes && at === 0));
    return (scope, context) => {
      const values = operands.map((evaluate) => evaluate(scope, context));
      return values.every((value) => value !== undefined) ? apply(...values) : undefined;
    };
  }

  #arithmetic({ first, rest }: Chain): Evaluator {
    const start = this.value(first);
    const steps = rest.map(([operator, operand]) => ({ operator, operand: this.value(operand) }));
    return (scope, context) => {
      let result = start(scope, context);
      for (const { operator, operand } of steps) {
        const right = operand(scope, context);
        if (result === undefined || right === undefined) return undefined;
        result = operate(operator, result, right);
      }
      return result;
    };
  }

  #comparison({ first, rest }: Chain): Test {
    const start = this.value(first);
    for (const [at, [operator, node]] of rest.entries()) {
      const before = rest[at - 1]?.[1] ?? first;
      checkComparedTime(before, node);
      checkComparedTime(node, before);
      if (node.kind === 'name' && (operator === '==' || operator === '!=')) this.comparedFields.add(node.name);
    }
    const steps = rest.map(([operator, node]) => ({
      compare: comparisonOf(operator, node),
      operand: this.value(node),
    }));
    return (scope, context) => {
      let result: Truth = true;
      let left = start(scope, context);
      for (const { compare, operand } of steps) {
        const right = operand(scope, context);
        const truth = compare(left, right);
        if (truth === false) return false;
        result &&= truth;
        left = right;
      }
      return result;
    };
  }

  /** As a value, `and` and `or` give one of their operands, so that `count or 0` supplies a default. */
  #choice(nodes: Node[], decisive: boolean, keepsBytes: boolean): Evaluator {
    const operands = nodes.map((node) => this.value(node, keepsBytes));
    return (scope, context) => {
      let value: Value | undefined;
      let inDoubt = false;
      for (const evaluate of operands) {
        value = evaluate(scope, context);
        if (value == null) inDoubt = true;
        else if (truthy(value) === decisive) return value;
      }
      const isDefault = decisive && value !== false;
      return inDoubt && !isDefault ? undefined : value;
    };
  }

  #conditional(node: NodeOf<'conditional'>, keepsBytes: boolean): Evaluator {
    if (!node.ifFalse) throw new TextSyntaxError('this if needs an else', node.condition.offset);
    const test = this.test(node.condition);
    const [ifTrue, ifFalse] = [this.value(node.ifTrue, keepsBytes), this.value(node.ifFalse, keepsBytes)];
    return (scope, context) => {
      const truth = test(scope, context);
      return truth === undefined ? undefined : (truth ? ifTrue : ifFalse)(scope, context);
    };
  }

  /** `text.lower()` is taken as `lower(text)`. */
  #call(node: NodeOf<'call'>): Evaluator {
    const { callee, positional, named } = node;
    const name = callee.kind === 'name' || callee.kind === 'attribute' ? callee.name : 'this';
    const definition = findFunction(name, callee.offset, this.extensions);
    const nodes = callee.kind === 'attribute' ? [callee.target, ...positional] : positional;
    const [least, most] = definition.arity;
    if (named.length > 0 || nodes.length < least || nodes.length > most) {
      throw new TextSyntaxError(`write ${name}(${definition.usage})`, callee.offset);
    }
    const takesBytes = definition.takesBytes === true;
    const given = (name === 'exists' ? nodes.map(unquoted) : nodes).map((each) => this.#argument(each, takesBytes));
    const site = { name, ...this.parser.excerpt(node), arguments: given };
    const evaluate = bindCall(definition, site);
    if (this.extensions?.has(name)) this.calls.push({ ...site, evaluate });
    this.#boundCalls.set(node, evaluate);
    return evaluate;
  }

  #argument(node: Node, takesBytes: boolean): CallArgument {
    const [fieldCount, callCount] = [this.fields.length, this.calls.length];
    const evaluate = this.value(node, takesBytes);
    return {
      ...this.parser.excerpt(node),
      fields: [...new Set(this.fields.slice(fieldCount))],
      calls: this.calls.slice(callCount),
      literal: node.kind === 'literal' ? node.value : undefined,
      evaluate,
    };
  }
}
