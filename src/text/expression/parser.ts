import { Parser } from '../language/parser.js';
import type { Node } from '../language/syntax.js';

/** The parser of a rule's expressions. It notes where operands stand, so that calls can quote their arguments. */
export class RuleParser extends Parser {
  readonly #spans = new Map<Node, [start: number, end: number]>();

  /** The text of a call, an argument or the subject of a method, and where it begins. */
  excerpt(node: Node): { source: string; offset: number } {
    const [offset, end] = this.#spans.get(node) ?? [node.offset, node.offset];
    return { source: this.lexer.source.slice(offset, end), offset };
  }

  override expression(): Node {
    const { offset } = this.lexer;
    return this.noted(super.expression(), offset);
  }

  protected override noted(node: Node, start: number): Node {
    if (!this.#spans.has(node)) this.#spans.set(node, [start, this.lexer.end]);
    return node;
  }
}
