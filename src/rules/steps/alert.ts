import { formatDuration } from '../../base/units.js';
import { storeData } from '../../message/codec.js';
import type { Expression } from '../../text/expression.js';
import { explain, expressionOf } from '../compile/expressions.js';
import type { Run, Surroundings } from '../run.js';
import { Drop, type Item, type Step, type Verdict } from '../step.js';
import { type AlertDraft, type AlertRecord, Firing } from './firing.js';
import { keyedScope } from './key.js';

/** After a start, the broker gets this long to hand over a message that ended the condition in the meantime. */
const CATCHING_UP = 1000;

const ALREADY_FIRING = new Drop('alert', 'the alert is already firing');

/** `for`, `repeat`, `resolved` and `until`. A key whose alert is clear has no record. */
export function alertStep(alert: AlertDraft, when: Expression): Step {
  const { draft } = alert;
  const wait = draft.options.for ?? 0;
  const until = expressionOf(draft, 'until');
  const waiting = new Drop('alert', `the alert fires once the condition has held for ${formatDuration(wait)}`);
  const memory = new Firing<AlertRecord>(keyedScope(draft, 'alert'), alert, ripensAt);

  function ripensAt({ at }: AlertRecord, { startedAt }: Surroundings): number {
    return at + wait < startedAt ? startedAt + CATCHING_UP : at + wait;
  }

  function notMet({ holds, data }: Item): Drop {
    return new Drop('when', () => explain(when, holds, data));
  }

  function whileClear(item: Item, run: Run): Verdict {
    if (!item.holds) return notMet(item);
    const record: AlertRecord = { at: run.time, phase: 'pending', data: storeData(item.data) };
    if (wait === 0) return memory.fire(item, record, run);
    run.remember(memory, item.key, record);
    return waiting;
  }

  function whilePending(item: Item, record: AlertRecord, run: Run): Verdict {
    if (item.holds) {
      run.remember(memory, item.key, { ...record, data: storeData(item.data) });
      return waiting;
    }
    if (item.holds === false || until?.test(item.data, run)) run.forget(memory, item.key);
    return notMet(item);
  }

  function whileFiring(item: Item, record: AlertRecord, run: Run): Verdict {
    if (until ? until.test(item.data, run) : item.holds === false) {
      run.forget(memory, item.key);
      return memory.clear(item, 'alert');
    }
    if (item.holds === undefined) return notMet(item);
    // The latest data is saved only if a timer may yet send it.
    if (memory.due(record, run.surroundings) !== undefined) {
      run.remember(memory, item.key, { ...record, data: storeData(item.data) });
    }
    return ALREADY_FIRING;
  }

  return {
    queue: memory.scope,
    memories: [memory],
    apply(item, run) {
      const record = run.recall(memory, item.key);
      if (!record) return whileClear(item, run);
      return record.phase === 'pending' ? whilePending(item, record, run) : whileFiring(item, record, run);
    },
  };
}
