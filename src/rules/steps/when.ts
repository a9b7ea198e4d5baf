import type { Data } from '../../message/data.js';
import type { Expression } from '../../text/expression.js';
import { explain } from '../compile/expressions.js';
import type { Run } from '../run.js';
import { Drop, RuleItem, type Step } from '../step.js';

/** In an alert every message goes on, since one for which it is false may clear the alert. */
export function whenStep(when: Expression, isAlert: boolean): Step {
  return {
    apply(item, run) {
      item.holds = when.test(item.data, run);
      if (item.holds || isAlert) return undefined;
      return new Drop('when', () => explain(when, item.holds, item));
    },
  };
}

/**
 * Says whether stored data would pass `when` today, after the `steps` that compute fields. Functions are not called
 * again, so in a rule that has any, only a condition that is false fails.
 */
export function admitter(
  steps: readonly Step[],
  when: Expression,
  hasFunctions: boolean,
): (data: Data, run: Run) => boolean {
  return (data, run) => {
    const item = new RuleItem(data);
    for (const step of steps) void step.apply(item, run);
    return when.test(item.data, run) ?? hasFunctions;
  };
}

/** Marks the run as one that hides its message from later rules. */
export const stopStep: Step = {
  apply({ holds }, run) {
    if (holds) run.selected = true;
    return undefined;
  },
};
