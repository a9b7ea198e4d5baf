import { TextSyntaxError } from '../errors.js';
import type { Value } from '../value.js';
import type { Lexer } from './lexer.js';
import { type Arguments, type Chain, Nesting, type Node } from './syntax.js';

const CONSTANTS = new Map<string, Value>([
  ['true', true],
  ['True', true],
  ['false', false],
  ['False', false],
  ['none', null],
  ['None', null],
]);
const KEYWORDS = new Set(['and', 'or', 'not', 'in', 'is', 'if', 'else']);
const COMPARISONS = ['==', '!=', '<', '<=', '>', '>=', 'in'];
const NAMED_ARGUMENT = /[\p{ID_Start}_]\p{ID_Continue}*\s*=(?!=)/uy;

/** What people bring from other languages, and how it is written here. */
const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^(=|===)$/, 'compare with =='],
  [/^(!==|<>)$/, 'write !='],
  [/^=>$/, 'write >='],
  [/^=<$/, 'write <='],
  [/^(&&?|AND)$/, 'write and'],
  [/^(\|\|?|OR)$/, 'write or'],
  [/^(!|NOT)$/, 'write not'],
  [/^\^$/, 'a power is written **'],
  [/^,$/, 'write a fraction with a point, and several values as [a, b]'],
  [/^\?$/, 'write A if CONDITION else B'],
  [/^[‘’‚“”„`´]$/, `write text in straight quotes, ' or "`],
];

/** Python's grammar of expressions, with one method for each precedence from loosest to tightest. */
export class Parser {
  protected readonly nesting = new Nesting();

  constructor(protected readonly lexer: Lexer) {}

  expression(): Node {
    return this.nested(() => this.conditional());
  }

  /** Says that something else should have come next. */
  unexpected(expected: string): TextSyntaxError {
    const { kind, text, offset } = this.lexer.peek();
    const hint = HINTS.find(([pattern]) => pattern.test(text))?.[1];
    const found = kind === 'end' ? 'the end' : text.slice(0, 40);
    return new TextSyntaxError(`expected ${expected}, but found ${found}${hint ? `; ${hint}` : ''}`, offset);
  }

  expect(text: string): void {
    if (!this.lexer.take(text)) throw this.unexpected(text);
  }

  name(): string {
    if (this.lexer.peek().kind !== 'name') throw this.unexpected('a name');
    return this.lexer.next().text;
  }

  /** Items apart by commas, up to and with the closing bracket. */
  listUntil<Item>(closing: string, read: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.lexer.take(closing)) {
      items.push(read());
      if (!this.lexer.take(',') && this.lexer.peek().text !== closing) throw this.unexpected(`a comma or ${closing}`);
    }
    return items;
  }

  protected nested(read: () => Node): Node {
    return this.nesting.enter(this.lexer.offset, read);
  }

  protected conditional(): Node {
    const ifTrue = this.disjunction();
    if (!this.lexer.take('if')) return ifTrue;
    const condition = this.disjunction();
    const ifFalse = this.lexer.take('else') ? this.expression() : undefined;
    return { kind: 'conditional', offset: ifTrue.offset, condition, ifTrue, ifFalse };
  }

  disjunction(): Node {
    return this.#logic('or', () => this.#logic('and', () => this.#negation()));
  }

  #logic(kind: 'and' | 'or', read: () => Node): Node {
    const first = read();
    const operands = [first];
    while (this.lexer.take(kind)) operands.push(read());
    return operands.length === 1 ? first : { kind, offset: first.offset, operands };
  }

  #negation(): Node {
    const { offset } = this.lexer;
    if (this.lexer.take('not')) return { kind: 'not', offset, operand: this.nested(() => this.#negation()) };
    return this.comparison();
  }

  protected comparison(): Node {
    return this.chain(
      'comparison',
      () => this.#comparisonOperator(),
      () => this.comparand(),
    );
  }

  #comparisonOperator(): string | undefined {
    if (this.lexer.take('is')) return this.lexer.take('not') ? 'is not' : 'is';
    if (!this.lexer.take('not')) return this.operator(COMPARISONS);
    this.expect('in');
    return 'not in';
  }

  protected operator(choices: readonly string[]): string | undefined {
    return choices.includes(this.lexer.peek().text) ? this.lexer.next().text : undefined;
  }

  protected chain(kind: 'arithmetic' | 'comparison', operator: () => string | undefined, operand: () => Node): Node {
    const first = operand();
    const rest: Chain['rest'] = [];
    for (let symbol = operator(); symbol; symbol = operator()) rest.push([symbol, operand()]);
    return rest.length === 0 ? first : { kind, offset: first.offset, first, rest };
  }

  protected arithmetic(operators: readonly string[], operand: () => Node): Node {
    return this.chain('arithmetic', () => this.operator(operators), operand);
  }

  protected comparand(): Node {
    return this.arithmetic(['+', '-'], () => this.term());
  }

  protected term(): Node {
    return this.arithmetic(['*', '/', '//', '%'], () => this.factor());
  }

  protected factor(): Node {
    return this.signed(() => {
      const { offset } = this.lexer;
      const first = this.postfix(this.atom(), offset);
      if (!this.lexer.take('**')) return first;
      return { kind: 'arithmetic', offset: first.offset, first, rest: [['**', this.nested(() => this.factor())]] };
    });
  }

  protected signed(read: () => Node): Node {
    const { offset } = this.lexer;
    const operator = this.operator(['+', '-']);
    return operator ? { kind: 'sign', offset, operator, operand: this.nested(() => this.signed(read)) } : read();
  }

  /** Called with a node that began at `start` and has just ended. */
  protected noted(node: Node, _start: number): Node {
    return node;
  }

  protected postfix(atom: Node, start: number = atom.offset): Node {
    for (let target = atom; ; ) {
      this.noted(target, start);
      const { offset } = this.lexer;
      if (this.lexer.take('.')) target = this.#dotted(target);
      else if (this.lexer.take('[')) target = this.#subscript(target, offset);
      else if (this.lexer.take('(')) target = { kind: 'call', offset, callee: target, ...this.callArguments() };
      else return target;
    }
  }

  #dotted(target: Node): Node {
    const { offset, value } = this.lexer.peek();
    if (typeof value === 'number') return { kind: 'item', offset, target, key: this.atom() };
    return { kind: 'attribute', offset, target, name: this.name() };
  }

  #subscript(target: Node, offset: number): Node {
    const none: Node = { kind: 'literal', offset, value: null };
    const start = this.lexer.peek().text === ':' ? none : this.expression();
    const bound = (): Node => ([':', ']'].includes(this.lexer.peek().text) ? none : this.expression());
    const stop = this.lexer.take(':') ? bound() : undefined;
    const step = this.lexer.take(':') ? bound() : none;
    this.expect(']');
    return stop ? { kind: 'slice', offset, target, start, stop, step } : { kind: 'item', offset, target, key: start };
  }

  /** After the opening bracket. */
  protected callArguments(): Arguments {
    const found: Arguments = { positional: [], named: [] };
    this.listUntil(')', () => {
      if (!this.lexer.sees(NAMED_ARGUMENT)) return found.positional.push(this.expression());
      const name = this.name();
      this.expect('=');
      return found.named.push([name, this.expression()]);
    });
    return found;
  }

  protected atom(): Node {
    const { kind, text, offset } = this.lexer.peek();
    if (kind === 'literal') return { kind, offset, value: this.#literal() };
    if (kind === 'name' && !KEYWORDS.has(text)) {
      const value = CONSTANTS.get(this.name());
      return value === undefined ? { kind, offset, name: text } : { kind: 'literal', offset, value };
    }
    if (this.lexer.take('(')) return this.#parenthesised(offset);
    if (this.lexer.take('[')) return { kind: 'list', offset, items: this.listUntil(']', () => this.expression()) };
    if (this.lexer.take('{')) return { kind: 'dict', offset, entries: this.listUntil('}', () => this.#entry()) };
    throw this.unexpected('a value');
  }

  /** Strings in a row are one. */
  #literal(): Value {
    let { value } = this.lexer.next();
    while (typeof value === 'string' && typeof this.lexer.peek().value === 'string') value += this.lexer.next().value;
    return value;
  }

  #parenthesised(offset: number): Node {
    if (this.lexer.take(')')) return { kind: 'tuple', offset, items: [] };
    const first = this.expression();
    if (this.lexer.take(',')) {
      return { kind: 'tuple', offset, items: [first, ...this.listUntil(')', () => this.expression())] };
    }
    this.expect(')');
    return first;
  }

  #entry(): [Node, Node] {
    const key = this.expression();
    if (!this.lexer.take(':')) throw this.unexpected('a colon (a field is named without braces)');
    return [key, this.expression()];
  }
}
