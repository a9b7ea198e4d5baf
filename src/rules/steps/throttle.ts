import { formatDuration } from '../../base/units.js';
import type { StateRecord } from '../../state/table.js';
import type { Draft } from '../compile/draft.js';
import { Drop, type RuleTable, type Step } from '../step.js';
import { keyedTable } from './key.js';

/** A record outlasts its period by so much, for the messages that arrived within it and still wait for the rules. */
const KEPT_MS = 60_000;

/** `at` is when the last message passed. */
interface Throttled extends StateRecord {
  suppressed: number;
}

export function throttleStep(draft: Draft): Step | undefined {
  const period = draft.options.throttle;
  if (period === undefined) return undefined;
  const tooSoon = new Drop('throttle', `another message passed less than ${formatDuration(period)} ago`);
  const table: RuleTable<Throttled> = {
    name: keyedTable(draft, 'throttle'),
    // A record with a count is kept for the next message, however late that comes.
    due: ({ at, suppressed }) => (suppressed === 0 ? at + period + KEPT_MS : undefined),
    wake(key, _record, run) {
      run.forget(table, key);
      return [];
    },
  };
  return {
    tables: [table],
    apply(item, run) {
      if (item.kind === 'resolved') return undefined;
      const last = run.recall(table, item.key);
      if (last && Math.abs(run.time - last.at) < period) {
        run.remember(table, item.key, { at: last.at, suppressed: last.suppressed + 1 });
        return tooSoon;
      }
      run.remember(table, item.key, { at: run.time, suppressed: 0 });
      if (last?.suppressed) item.data = item.data.with({ _suppressed: last.suppressed });
      return undefined;
    },
  };
}
