import { parseDuration } from '../../base/units.js';
import { TextSyntaxError } from '../errors.js';
import { Parser } from '../language/parser.js';
import type { Node } from '../language/syntax.js';

const LOGICAL_WORDS: Record<string, string> = { '&': 'and', '|': 'or' };

/** The parser of a rule's expressions. It adds the bit operators, and notes where operands stand. */
export class RuleParser extends Parser {
  readonly #spans = new Map<Node, [start: number, end: number]>();

  /** The text of a call, an argument or the subject of a method, and where it begins. */
  excerpt(node: Node): { source: string; offset: number } {
    const [offset, end] = this.#spans.get(node) ?? [node.offset, node.offset];
    return { source: this.lexer.source.slice(offset, end), offset };
  }

  override unexpected(expected: string): TextSyntaxError {
    const error = super.unexpected(expected);
    const amount = /[\d.]+$/.exec(this.lexer.source.slice(0, error.offset).slice(-20))?.[0];
    const written = amount && amount + this.lexer.peek().text;
    const duration = written && this.lexer.peek().kind === 'name' ? parseDuration(written) : undefined;
    if (duration === undefined) return error;
    const fix = `write ${duration / 1000} for seconds, or '${written}' where a function takes a duration`;
    return new TextSyntaxError(`${error.message}; ${fix}`, error.offset);
  }

  override expression(): Node {
    const { offset } = this.lexer;
    return this.noted(super.expression(), offset);
  }

  protected override noted(node: Node, start: number): Node {
    if (!this.#spans.has(node)) this.#spans.set(node, [start, this.lexer.end]);
    return node;
  }

  /** Refuses `a > 1 & b < 2`, which Python would read as `a > (1 & b) < 2`. */
  protected override comparison(): Node {
    const node = super.comparison();
    // What stands in brackets has a span.
    if (node.kind !== 'comparison' || this.#spans.has(node)) return node;
    for (const [, operand] of node.rest.slice(0, -1)) {
      const [operator = '', right] = operand.kind === 'arithmetic' ? (operand.rest[0] ?? []) : [];
      const word = LOGICAL_WORDS[operator];
      if (!word || !right || this.#spans.has(operand)) continue;
      const offset = this.lexer.source.lastIndexOf(operator, right.offset);
      throw new TextSyntaxError(`${operator} combines bits; to join two comparisons, write ${word}`, offset);
    }
    return node;
  }

  protected override comparand(): Node {
    const shift = (): Node => this.arithmetic(['<<', '>>'], () => super.comparand());
    return this.arithmetic(['|'], () => this.arithmetic(['^'], () => this.arithmetic(['&'], shift)));
  }
}
