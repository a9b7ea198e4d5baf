import { Compiler } from './expression/compiler.js';
import { Lexer } from './language/lexer.js';
import { Parser } from './language/parser.js';
import type { Scope, Value } from './value.js';

/** An expression of a rule, compiled. It reaches nothing but the data, and never throws. Undefined means unknown. */
export interface Expression {
  readonly source: string;
  evaluate(scope: Scope): Value | undefined;
  test(scope: Scope): boolean | undefined;
}

/** Throws `TextSyntaxError`. */
export function compileExpression(source: string): Expression {
  const lexer = new Lexer(source, 'rule');
  const parser = new Parser(lexer);
  const tree = parser.expression();
  if (lexer.peek().kind !== 'end') throw parser.unexpected('an operator or the end');
  const compiler = new Compiler();
  return { source, evaluate: compiler.value(tree), test: compiler.test(tree) };
}
