import { describeError } from '../../base/errors.js';
import { TextSyntaxError } from '../errors.js';
import { applySign } from '../language/arithmetic.js';
import { type Chain, Nesting, type Node, type NodeOf } from '../language/syntax.js';
import { truthy } from '../plain.js';
import { str } from '../print.js';
import { dictKey, item, member, slice } from '../sequences.js';
import { dictOf, type Scope, type Value } from '../value.js';
import { fieldReader, known } from './fields.js';
import { FUNCTIONS, textOf } from './functions.js';
import { COMPARISONS, type Comparison, negate, operate, spelt, type Truth } from './operators.js';
import { compilePattern, type Search } from './pattern.js';

/** Undefined is unknown. */
type Evaluate = (scope: Scope) => Value | undefined;
type Test = (scope: Scope) => Truth;

function isNone(node: Node): boolean {
  return (node.kind === 'literal' && node.value === null) || (node.kind === 'name' && node.name === 'null');
}

function literalText(node: Node | undefined): string | undefined {
  return node?.kind === 'literal' && typeof node.value === 'string' ? node.value : undefined;
}

/** SQL's `or` if `decisive` is true, and its `and` if false. */
function combine(tests: Test[], decisive: boolean): Test {
  return (scope) => {
    let result: Truth = !decisive;
    for (const test of tests) {
      const truth = test(scope);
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
  readonly fields = new Set<string>();
  readonly comparedFields = new Set<string>();
  /** Why searches were given up, until the caller of an evaluation takes them. */
  readonly problems: string[] = [];
  searches = false;
  readonly #nesting = new Nesting();

  value(node: Node): Evaluate {
    return this.#nesting.enter(node.offset, () => this.#value(node));
  }

  test(node: Node): Test {
    if (node.kind === 'and' || node.kind === 'or') {
      const tests = this.#nesting.enter(node.offset, () => node.operands.map((operand) => this.test(operand)));
      return combine(tests, node.kind === 'or');
    }
    const evaluate = this.value(node);
    return (scope) => {
      const value = evaluate(scope);
      return value == null ? undefined : truthy(value);
    };
  }

  #value(node: Node): Evaluate {
    if (isNone(node)) return () => null;
    switch (node.kind) {
      case 'literal':
        return () => node.value;
      case 'name':
        this.fields.add(node.name);
        return fieldReader(node.name);
      case 'list':
      case 'tuple': {
        const items = node.items.map((each) => this.value(each));
        return (scope) => items.map((evaluate) => evaluate(scope) ?? null);
      }
      case 'dict': {
        const entries = node.entries.map(([key, value]) => [this.value(key), this.value(value)] as const);
        return (scope) => dictOf(entries.map(([key, value]) => [dictKey(key(scope) ?? null), value(scope) ?? null]));
      }
      case 'attribute': {
        // This is how `DS18B20-1.Temperature` reads.
        if (node.target.kind === 'literal') {
          throw new TextSyntaxError("write a key that has a hyphen in it as _json['a-1'].b", node.target.offset);
        }
        const target = this.value(node.target);
        return (scope) => known(member(target(scope), node.name));
      }
      case 'item':
        return this.#onKnown([node.target, node.key], (target, key) =>
          known(item(target, Array.isArray(target) ? spelt(key) : key)),
        );
      case 'slice':
        return this.#onKnown([node.target, node.start, node.stop, node.step], slice);
      case 'sign':
        return this.#onKnown([node.operand], (operand) => applySign(node.operator, spelt(operand)));
      case 'not': {
        const test = this.test(node.operand);
        return (scope) => negate(test(scope));
      }
      case 'arithmetic':
        return this.#arithmetic(node);
      case 'comparison':
        return this.#comparison(node);
      case 'and':
      case 'or':
        return this.#choice(node.operands, node.kind === 'or');
      case 'conditional':
        return this.#conditional(node);
      case 'call':
        return this.#call(node);
      default:
        throw new TextSyntaxError(`a ${node.kind} belongs in a template`, node.offset);
    }
  }

  /** Unknown if any of the operands is. */
  #onKnown(nodes: Node[], apply: (...values: Value[]) => Value | undefined): Evaluate {
    const operands = nodes.map((node) => this.value(node));
    return (scope) => {
      const values = operands.map((evaluate) => evaluate(scope));
      return values.every((value) => value !== undefined) ? apply(...values) : undefined;
    };
  }

  #arithmetic({ first, rest }: Chain): Evaluate {
    const start = this.value(first);
    const steps = rest.map(([operator, operand]) => ({ operator, operand: this.value(operand) }));
    return (scope) => {
      let result = start(scope);
      for (const { operator, operand } of steps) {
        const right = operand(scope);
        if (result === undefined || right === undefined) return undefined;
        result = operate(operator, result, right);
      }
      return result;
    };
  }

  #comparison({ first, rest }: Chain): Test {
    const start = this.value(first);
    for (const [operator, node] of rest) {
      if (node.kind === 'name' && (operator === '==' || operator === '!=')) this.comparedFields.add(node.name);
    }
    const steps = rest.map(([operator, node]) => ({
      compare: comparisonOf(operator, node),
      operand: this.value(node),
    }));
    return (scope) => {
      let result: Truth = true;
      let left = start(scope);
      for (const { compare, operand } of steps) {
        const right = operand(scope);
        const truth = compare(left, right);
        if (truth === false) return false;
        result &&= truth;
        left = right;
      }
      return result;
    };
  }

  /** As a value, `and` and `or` give one of their operands, so that `count or 0` supplies a default. */
  #choice(nodes: Node[], decisive: boolean): Evaluate {
    const operands = nodes.map((node) => this.value(node));
    return (scope) => {
      let value: Value | undefined;
      let inDoubt = false;
      for (const evaluate of operands) {
        value = evaluate(scope);
        if (value == null) inDoubt = true;
        else if (truthy(value) === decisive) return value;
      }
      const isDefault = decisive && value !== false;
      return inDoubt && !isDefault ? undefined : value;
    };
  }

  #conditional(node: NodeOf<'conditional'>): Evaluate {
    if (!node.ifFalse) throw new TextSyntaxError('this if needs an else', node.condition.offset);
    const [test, ifTrue, ifFalse] = [this.test(node.condition), this.value(node.ifTrue), this.value(node.ifFalse)];
    return (scope) => {
      const truth = test(scope);
      return truth === undefined ? undefined : (truth ? ifTrue : ifFalse)(scope);
    };
  }

  /** `text.lower()` is taken as `lower(text)`. */
  #call({ callee, positional, named }: NodeOf<'call'>): Evaluate {
    const name = callee.kind === 'name' || callee.kind === 'attribute' ? callee.name : 'this';
    const definition = FUNCTIONS.get(name);
    if (!definition) {
      throw new TextSyntaxError(`${name} is no function; there are ${[...FUNCTIONS.keys()].join(', ')}`, callee.offset);
    }
    const nodes = callee.kind === 'attribute' ? [callee.target, ...positional] : positional;
    const [subject, second] = nodes;
    const [least, most] = definition.arity;
    if (!subject || named.length > 0 || nodes.length < least || nodes.length > most) {
      throw new TextSyntaxError(`write ${name}(${definition.usage})`, callee.offset);
    }
    if (name === 'exists') return this.#exists(subject);
    if (name === 'matches' && second) return this.#matches(subject, second);
    return this.#onKnown(nodes, definition.call);
  }

  /** A name in quotes is taken as that field, since a text always exists. */
  #exists(node: Node): Test {
    const name = literalText(node);
    const evaluate = this.value(name === undefined ? node : { kind: 'name', name, offset: node.offset });
    return (scope) => evaluate(scope) != null;
  }

  #matches(subject: Node, pattern: Node): Evaluate {
    const written = literalText(pattern);
    let fixed: Search | undefined;
    try {
      fixed = written === undefined ? undefined : compilePattern(written);
    } catch (error) {
      throw new TextSyntaxError(`this is no regular expression: ${describeError(error)}`, pattern.offset);
    }
    this.searches = true;
    return this.#onKnown([subject, pattern], (value, given) => {
      const text = textOf(value);
      try {
        return text === undefined ? undefined : (fixed ?? compilePattern(str(given), { trusted: false }))(text);
      } catch (error) {
        this.problems.push(`matches() is unknown: ${describeError(error)}`);
        return undefined;
      }
    });
  }
}
