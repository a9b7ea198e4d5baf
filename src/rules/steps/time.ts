import { describeError } from '../../base/errors.js';
import { readTime, timeValue } from '../../text/time.js';
import type { Run } from '../run.js';
import type { RuleItem, Step } from '../step.js';
import type { EarlyExpression } from './set.js';

/** A device whose clock has not been set says 1970, or the like. */
const EARLIEST = Date.UTC(2000, 0, 1);
const MOST_AHEAD_MS = 366 * 86_400_000;
/** A reading from further ahead would close its key's window early, and make all that follow late. */
const MOST_AHEAD_FOR_WINDOWS_MS = 60_000;

function plausible(time: number | undefined, { data }: RuleItem, mostAhead: number): number | undefined {
  return time !== undefined && time >= EARLIEST && time <= data.message.time + mostAhead ? time : undefined;
}

function read(expression: EarlyExpression, { data }: RuleItem, run: Run): number | undefined {
  try {
    return readTime(expression.evaluate(data, run), undefined, data.message.time);
  } catch (error) {
    run.warn(data.message, `time is unknown: ${describeError(error)}`);
    return undefined;
  }
}

/** Gives `_time`. */
export function timeStep(expression: EarlyExpression): Step {
  return {
    apply(item, run) {
      const time = plausible(read(expression, item, run), item, MOST_AHEAD_MS);
      item.ownTime = plausible(time, item, MOST_AHEAD_FOR_WINDOWS_MS);
      item.data = item.data.with({ _time: timeValue(time ?? item.data.message.time) ?? null });
      return undefined;
    },
  };
}

/** For a rule without `time`, takes the `_time` that `decode` may have given. */
export const decodedTimeStep: Step = {
  apply(item) {
    item.ownTime = plausible(item.data.time?.milliseconds, item, MOST_AHEAD_FOR_WINDOWS_MS);
    return undefined;
  },
};
