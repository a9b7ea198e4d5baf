import { formatDuration } from '../../base/units.js';
import type { Draft } from '../compile/draft.js';
import type { Timed } from '../state/store.js';
import { Drop, type Memory, type Step } from '../step.js';
import { keyedScope } from './key.js';

/** `at` is when the last message passed. */
interface Throttled extends Timed {
  suppressed: number;
}

export function throttleStep(draft: Draft): Step | undefined {
  const period = draft.options.throttle;
  if (period === undefined) return undefined;
  const tooSoon = new Drop('throttle', `another message passed less than ${formatDuration(period)} ago`);
  const memory: Memory<Throttled> = {
    scope: keyedScope(draft, 'throttle'),
    // A record with a count is kept for the next message, however late that comes.
    due: ({ at, suppressed }) => (suppressed === 0 ? at + period : undefined),
    wake(key, _record, run) {
      run.forget(memory, key);
      return [];
    },
  };
  return {
    queue: memory.scope,
    memories: [memory],
    apply(item, run) {
      if (item.kind === 'resolved') return undefined;
      const last = run.recall(memory, item.key);
      if (last && Math.abs(run.time - last.at) < period) {
        run.remember(memory, item.key, { at: last.at, suppressed: last.suppressed + 1 });
        return tooSoon;
      }
      run.remember(memory, item.key, { at: run.time, suppressed: 0 });
      if (last?.suppressed) item.data = item.data.with({ _suppressed: last.suppressed });
      return undefined;
    },
  };
}
