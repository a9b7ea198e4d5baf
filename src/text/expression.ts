import { Compiler } from './expression/compiler.js';
import { Lexer } from './language/lexer.js';
import { Parser } from './language/parser.js';
import type { Scope, Value } from './value.js';

/** Hears when a result is unknown because of a limit, and not because of the data. */
interface Listener<Fields> {
  giveUp(scope: Fields, problem: string): void;
}

type Evaluation<Result> = <Fields extends Scope>(scope: Fields, listener?: Listener<Fields>) => Result | undefined;

/** An expression of a rule, compiled. It reaches nothing but the data, and never throws. Undefined means unknown. */
export interface Expression {
  readonly source: string;
  /** The names that it reads. */
  readonly fields: readonly string[];
  /** Those of them that stand alone after `==` or `!=`. */
  readonly comparedFields: readonly string[];
  evaluate: Evaluation<Value>;
  test: Evaluation<boolean>;
}

/** Throws `TextSyntaxError`. */
export function compileExpression(source: string): Expression {
  const lexer = new Lexer(source, 'rule');
  const parser = new Parser(lexer);
  const tree = parser.expression();
  if (lexer.peek().kind !== 'end') throw parser.unexpected('an operator or the end');
  const compiler = new Compiler();

  function reporting<Result>(compiled: (scope: Scope) => Result | undefined): Evaluation<Result> {
    if (!compiler.searches) return compiled;
    return (scope, listener) => {
      const result = compiled(scope);
      for (const problem of compiler.problems.splice(0)) listener?.giveUp(scope, problem);
      return result;
    };
  }

  const [evaluate, test] = [reporting(compiler.value(tree)), reporting(compiler.test(tree))];
  return { source, fields: [...compiler.fields], comparedFields: [...compiler.comparedFields], evaluate, test };
}
