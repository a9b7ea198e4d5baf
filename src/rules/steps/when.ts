import type { Expression } from '../../text/expression.js';
import { explain } from '../compile/expressions.js';
import { Drop, type Step } from '../step.js';

/** In an alert every message goes on, since one for which it is false may clear the alert. */
export function whenStep(when: Expression, isAlert: boolean): Step {
  return {
    apply(item, run) {
      item.holds = when.test(item.data, run);
      if (item.holds || isAlert) return undefined;
      return new Drop('when', () => explain(when, item.holds, item.data));
    },
  };
}

/** Marks the run as one that hides its message from later rules. */
export const stopStep: Step = {
  apply({ holds }, run) {
    if (holds) run.selected = true;
    return undefined;
  },
};
