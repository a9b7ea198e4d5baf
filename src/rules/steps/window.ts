import { formatDuration } from '../../base/units.js';
import type { StateRecord } from '../../state/table.js';
import { tableName } from '../../state/table-names.js';
import { timeValue } from '../../text/time.js';
import type { AggregateStates, OpenWindow, WindowContent } from '../memory/window-content.js';
import type { Period } from '../period.js';
import type { Run, RunContext } from '../run.js';
import { Drop, RuleItem, type RuleTable, type Step, type Verdict } from '../step.js';

/** A clock that is set back by less leaves the open window as it is. */
const SET_BACK_MS = 2000;
const NEVER = Number.POSITIVE_INFINITY;

const REPLAYED = new Drop('window', 'this retained message has been in a window before');

/** The windows of one key. `at` is when its latest reading arrived. */
interface Windows extends StateRecord {
  /** Closed by a later reading, or when none comes. */
  byOwnTime?: OpenWindow | undefined;
  /** Closed by the clock. */
  byArrival?: OpenWindow | undefined;
  /** When the latest reading for `byOwnTime` arrived, on the clock of `Hearing`. */
  heard?: number | undefined;
  /** A reading whose own time is before this is late. */
  closedUntil?: number | undefined;
  counters?: AggregateStates | undefined;
}

function shown(time: number): string {
  return timeValue(time)?.format('%Y-%m-%d %H:%M:%S') ?? '';
}

/** A window is as long after its last reading at most, also if the clock is set back. */
function arrivalDue({ byArrival: window, at }: Windows): number {
  return window ? Math.min(window.end, at + window.end - window.start) : NEVER;
}

function ownTimeDue({ byOwnTime: window, heard = 0 }: Windows, { hearing }: RunContext): number {
  return (window && hearing.whenAt(heard + window.end - window.start)) ?? NEVER;
}

/** Collects readings. What goes on is the message of each window that closes. */
export function windowStep(rule: string, period: Period, content: WindowContent): Step {
  // Open windows close as they would have, whatever an edit makes of the rule's key and period.
  const table: RuleTable<Windows> = {
    name: tableName('window', rule),
    isVital: ({ byOwnTime, byArrival }) => Boolean(byOwnTime ?? byArrival),
    due(windows, context) {
      const due = Math.min(arrivalDue(windows), ownTimeDue(windows, context));
      return due === NEVER ? undefined : due;
    },
    wake(key, windows, run) {
      // The clock of `Hearing` is read anew each time, so the earlier of the two is the one that is due.
      const kind = ownTimeDue(windows, run.context) <= arrivalDue(windows) ? 'byOwnTime' : 'byArrival';
      const closed = close(windows, kind, key, run);
      if (windows.byOwnTime || windows.byArrival || windows.closedUntil || windows.counters) {
        run.remember(this, key, windows);
      } else run.forget(this, key);
      return closed;
    },
  };

  function close(windows: Windows, kind: 'byOwnTime' | 'byArrival', key: string, run: Run): RuleItem[] {
    const window = windows[kind];
    if (!window) return [];
    windows[kind] = undefined;
    const item = new RuleItem(content.dataOf(window, run.time), 'message', key);
    item.ownTime = window.start;
    if (kind === 'byOwnTime') windows.closedUntil = window.end;
    return [item];
  }

  function open(time: number): OpenWindow {
    const [start, end] = [period.startOf(time), period.endOf(time)];
    return { start, end, count: 0, newest: start, topic: '', fields: 0, averages: {}, aggregates: {} };
  }

  /** The window for a reading with a time of its own, and the one that it closes. */
  function byOwnTime(windows: Windows, time: number, key: string, run: Run): [OpenWindow, RuleItem[]] {
    const closed = time >= (windows.byOwnTime?.end ?? NEVER) ? close(windows, 'byOwnTime', key, run) : [];
    if (!windows.byOwnTime && windows.byArrival?.start === period.startOf(time)) {
      [windows.byOwnTime, windows.byArrival] = [windows.byArrival, undefined];
    }
    windows.byOwnTime ??= open(time);
    windows.heard = run.context.hearing.now();
    return [windows.byOwnTime, closed];
  }

  function byArrival(windows: Windows, time: number, key: string, run: Run): [OpenWindow, RuleItem[]] {
    const covers = (window: OpenWindow, slack: number): boolean => time >= window.start - slack && time < window.end;
    if (windows.byOwnTime && covers(windows.byOwnTime, 0)) return [windows.byOwnTime, []];
    const isOver = windows.byArrival && !covers(windows.byArrival, SET_BACK_MS);
    const closed = isOver ? close(windows, 'byArrival', key, run) : [];
    windows.byArrival ??= open(time);
    return [windows.byArrival, closed];
  }

  function collect({ key, data, ownTime }: RuleItem, run: Run): Verdict {
    const windows = run.recall(table, key) ?? { at: run.time };
    if (ownTime !== undefined && ownTime < (windows.byOwnTime?.start ?? windows.closedUntil ?? 0)) {
      return new Drop('late', () => `the window for its time, ${shown(ownTime)}, has closed`);
    }
    const isInOrder = ownTime === undefined || ownTime >= (windows.byOwnTime?.newest ?? 0);
    const time = ownTime ?? run.time;
    const [window, closed] = (ownTime === undefined ? byArrival : byOwnTime)(windows, time, key, run);
    if (content.hasCounters) windows.counters ??= {};
    // A reading without a time of its own must make none that has one seem out of order.
    const isStandIn = ownTime === undefined && window === windows.byOwnTime;
    content.add(window, data, isStandIn ? window.newest : time, isInOrder ? windows.counters : undefined, run);
    windows.at = run.time;
    run.remember(table, key, windows);
    if (closed.length > 0) return closed;
    return new Drop(
      'window',
      () => `it is in the window of ${formatDuration(window.end - window.start)} from ${shown(window.start)}`,
    );
  }

  return {
    tables: [table],
    apply: (item, run) => (item.data.message.audience?.isReplay ? REPLAYED : collect(item, run)),
  };
}
