import { type Awaitable, andThen } from '../../base/async.js';
import { describeError } from '../../base/errors.js';
import type { FunctionResult, Slot } from '../../functions/contract.js';
import type { Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import type { Run } from '../run.js';
import type { Item, Step, Verdict } from '../step.js';

interface Call {
  slot: Slot;
  name: string;
  /** False for an item that has no use for the result. */
  wanted?(item: Item): boolean;
  /** The value is undefined if the function failed. */
  use(value: Value | undefined, item: Item, run: Run): Verdict;
}

/** Calls one of the user's functions. It sees messages in order, also if several rules name it. */
export function callStep({ functions, section }: Draft, { slot, name, wanted, use }: Call): Step {
  function call(item: Item, run: Run): Awaitable<FunctionResult | undefined> {
    const report = (error: unknown): undefined => {
      run.warn(item.data.message, `${name}() failed: ${describeError(error)}`);
    };
    try {
      const result = functions?.call(slot, name, item.data, section.name);
      return result instanceof Promise ? result.catch(report) : result;
    } catch (error) {
      return report(error);
    }
  }

  return {
    queue: functions?.isSequential ? 'functions' : `${name}()`,
    apply(item, run) {
      if (wanted && !wanted(item)) return undefined;
      return andThen(call(item, run), (result) => {
        if (result?.changed) item.data = item.data.with(result.changed);
        return use(result?.value, item, run);
      });
    },
  };
}
