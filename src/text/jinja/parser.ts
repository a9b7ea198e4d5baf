import { Parser } from '../language/parser.js';
import type { Arguments, Node } from '../language/syntax.js';

const TAG_END = /[-+]?%\}|-?\}\}/y;
/** What begins the argument of a test without brackets, as in `is divisibleby 3`. */
const BARE_ARGUMENT = /(?!(?:and|or|if|else|in|not|is)\b)[\p{ID_Continue}'"[{]/uy;

/** Where Jinja's expressions differ from Python's: filters, tests, `~`, and `**` after a sign and from the left. */
export class JinjaParser extends Parser {
  /** Items apart by commas are a tuple, even without brackets. */
  tupleOf(read: () => Node): Node {
    const first = read();
    if (this.lexer.peek().text !== ',') return first;
    const items = [first];
    while (this.lexer.take(',') && !this.lexer.sees(TAG_END)) items.push(read());
    return { kind: 'tuple', offset: first.offset, items };
  }

  /** What a value is assigned to. */
  target(): Node {
    return this.tupleOf(() => this.postfix(this.atom()));
  }

  /** After the `|`. */
  filter(subject: Node): Node {
    const { offset } = this.lexer;
    const name = this.name();
    const { positional, named } = this.optionalArguments();
    return { kind: 'filter', offset, name, positional: [subject, ...positional], named };
  }

  optionalArguments(): Arguments {
    return this.lexer.take('(') ? this.callArguments() : { positional: [], named: [] };
  }

  protected override operator(choices: readonly string[]): string | undefined {
    return this.lexer.sees(TAG_END) ? undefined : super.operator(choices);
  }

  protected override term(): Node {
    return this.arithmetic(['~'], () => super.term());
  }

  protected override factor(): Node {
    return this.arithmetic(['**'], () => this.filtered(this.signed(() => this.postfix(this.atom()))));
  }

  /** Applies the filters and tests that follow. */
  filtered(operand: Node): Node {
    for (let subject = operand; ; ) {
      if (this.lexer.take('|')) subject = this.filter(subject);
      else if (this.lexer.take('is')) subject = this.#test(subject);
      else return subject;
    }
  }

  #test(subject: Node): Node {
    const negated = this.lexer.take('not');
    const { offset } = this.lexer;
    const name = this.name();
    const { positional, named } = this.lexer.sees(BARE_ARGUMENT)
      ? { positional: [this.postfix(this.atom())], named: [] }
      : this.optionalArguments();
    const test: Node = { kind: 'test', offset, name, positional: [subject, ...positional], named };
    return negated ? { kind: 'not', offset, operand: test } : test;
  }

  /** Reads the end of a tag, and returns it. */
  closing(expected: '%}' | '}}'): string {
    const { offset, source } = this.lexer;
    TAG_END.lastIndex = offset;
    const found = TAG_END.exec(source)?.[0];
    if (!found?.endsWith(expected)) throw this.unexpected(expected);
    return found;
  }
}
