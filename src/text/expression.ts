import { Compiler, truthOf } from './expression/compiler.js';
import type { Evaluator, ExtensionCall, Extensions } from './expression/extension.js';
import { RuleParser } from './expression/parser.js';
import { Lexer } from './language/lexer.js';

export type * from './expression/extension.js';

/** An expression of a rule, compiled. It never throws. Undefined means unknown. */
export interface Expression {
  readonly source: string;
  /** The names that it reads. */
  readonly fields: readonly string[];
  /** Those of them that stand alone after `==` or `!=`. */
  readonly comparedFields: readonly string[];
  /** Its calls of extensions, each after those in its arguments. */
  readonly calls: readonly ExtensionCall[];
  evaluate: Evaluator;
  test: Evaluator<boolean>;
}

/** Throws `TextSyntaxError`. */
export function compileExpression(source: string, extensions?: Extensions): Expression {
  const lexer = new Lexer(source, 'rule');
  const parser = new RuleParser(lexer);
  const tree = parser.expression();
  if (lexer.peek().kind !== 'end') throw parser.unexpected('an operator or the end');
  const compiler = new Compiler(parser, extensions);
  const evaluate = compiler.value(tree);
  const test = tree.kind === 'and' || tree.kind === 'or' ? compiler.test(tree) : truthOf(evaluate);
  const { fields, comparedFields, calls } = compiler;
  return { source, fields: [...new Set(fields)], comparedFields: [...comparedFields], calls, evaluate, test };
}
