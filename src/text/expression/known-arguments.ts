import { describeError } from '../../base/errors.js';
import type { Value } from '../value.js';
import type { CallSite, EvaluationContext, Evaluator } from './extension.js';

/** Evaluates a call that is unknown if one of its arguments is, or if `apply` throws, which is also reported. */
export function onKnownArguments(
  site: CallSite,
  apply: (values: Value[], context: EvaluationContext | undefined) => Value | undefined,
): Evaluator {
  const operands = site.arguments.map(({ evaluate }) => evaluate);
  return (scope, context) => {
    const values = operands.map((evaluate) => evaluate(scope, context));
    if (values.includes(undefined)) return undefined;
    try {
      return apply(values as Value[], context);
    } catch (error) {
      context?.giveUp(scope, `${site.name}() is unknown: ${describeError(error)}`);
      return undefined;
    }
  };
}
