import { type Awaitable, andThen } from '../../base/async.js';
import { describeError } from '../../base/errors.js';
import type { FunctionResult, Slot } from '../../functions/contract.js';
import type { Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import { changedState, functionStateTable, STATE_KEY, stateIn } from '../function-state.js';
import type { Run } from '../run.js';
import { MessageRefused, type RuleItem, type Step, type Verdict } from '../step.js';

interface Call {
  slot: Slot;
  name: string;
  /** False for an item that has no use for the result. */
  wanted?(item: RuleItem): boolean;
  /** The value is undefined if the function failed. */
  use(value: Value | undefined, item: RuleItem, run: Run): Verdict;
}

/** Calls one of the user's functions. It sees messages in order, also if several rules name it. */
export function callStep({ functions, section }: Draft, { slot, name, wanted, use }: Call): Step {
  const table = functions?.usesState?.(slot, name) ? functionStateTable(section.name) : undefined;
  /** The latest call of each run. With `each`, an item must see the state that the one before it has left. */
  const latest = new WeakMap<Run, Awaitable<unknown>>();

  function invoke({ data }: RuleItem, run: Run): Awaitable<FunctionResult | undefined> {
    if (!table) return functions?.call(slot, name, data, section.name);
    const given = stateIn(run.recall(table, STATE_KEY));
    return andThen(functions?.call(slot, name, data, section.name, given), (result) => {
      const changed = changedState(given, result?.state, run.time);
      if (changed) run.remember(table, STATE_KEY, changed);
      return result;
    });
  }

  function callInTurn(item: RuleItem, run: Run): Awaitable<FunctionResult | undefined> {
    const result = andThen(latest.get(run), () => call(item, run));
    latest.set(run, result);
    return result;
  }

  function call(item: RuleItem, run: Run): Awaitable<FunctionResult | undefined> {
    const report = (error: unknown): undefined => {
      if (error instanceof MessageRefused) throw error;
      run.warn(item.data.message, `${name}() failed: ${describeError(error)}`);
    };
    try {
      const { guard } = run.context;
      const begin = (): Awaitable<FunctionResult | undefined> => invoke(item, run);
      // Python runs in a process of its own, which is replaced when it hangs or ends.
      const result = guard && !functions?.isSequential ? guard.watchCall(run, item.data.message, name, begin) : begin();
      return result instanceof Promise ? result.catch(report) : result;
    } catch (error) {
      return report(error);
    }
  }

  return {
    callsFunction: true,
    ...(table && { tables: [table] }),
    turn: functions?.isSequential ? 'functions' : `${name}()`,
    apply(item, run) {
      if (wanted && !wanted(item)) return undefined;
      return andThen(table ? callInTurn(item, run) : call(item, run), (result) => {
        run.awaitEffects();
        if (result?.changed) item.data = item.data.with(result.changed);
        return use(result?.value, item, run);
      });
    },
  };
}
