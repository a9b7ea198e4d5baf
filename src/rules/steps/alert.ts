import { type AlertRecord, pending } from '../../alerts/alert.js';
import { formatDuration } from '../../base/units.js';
import { storeData } from '../../message/codec.js';
import type { Expression } from '../../text/expression.js';
import { explain } from '../compile/expressions.js';
import type { Run } from '../run.js';
import { Drop, type RuleItem, type Step, type Verdict } from '../step.js';
import { type AlertDraft, AlertTable } from './firing.js';
import { keyedTable } from './key.js';

const ALREADY_FIRING = new Drop('alert', 'the alert is already firing');

/** `for`, `repeat`, `resolved` and `until`. */
export function alertStep(
  alert: AlertDraft,
  when: Expression,
  until: Expression | undefined,
): Step & { alerts: AlertTable } {
  const { draft } = alert;
  const wait = draft.options.for ?? 0;
  const waiting = new Drop('alert', `the alert fires once the condition has held for ${formatDuration(wait)}`);
  const alerts = new AlertTable(keyedTable(draft, 'alert'), alert, ({ at }) => at + wait);

  function notMet(item: RuleItem): Drop {
    return new Drop('when', () => explain(when, item.holds, item));
  }

  function withLatest(record: AlertRecord, { data }: RuleItem, run: Run): AlertRecord {
    return { ...record, data: storeData(data, run.blobs), seen: run.seen };
  }

  function clear({ key }: RuleItem, record: AlertRecord | undefined, run: Run): void {
    if (run.context.isShared) run.remember(alerts, key, { at: run.time, phase: 'clear', seen: run.seen });
    else if (record) run.forget(alerts, key);
  }

  /** A message between `when` and `until` changes no alert, so it puts no late message out of date. */
  function isDecisive({ data }: RuleItem, run: Run): boolean {
    return wait > 0 || !until || until.test(data, run) === true;
  }

  function whileClear(item: RuleItem, run: Run): Verdict {
    if (item.holds === false && run.context.isShared && isDecisive(item, run)) clear(item, undefined, run);
    if (!item.holds) return notMet(item);
    const record = withLatest(pending(run.time), item, run);
    if (wait === 0) return alerts.fire(item, record, run);
    run.remember(alerts, item.key, record);
    return waiting;
  }

  function whilePending(item: RuleItem, record: AlertRecord, run: Run): Verdict {
    if (item.holds) {
      run.remember(alerts, item.key, withLatest(record, item, run));
      return waiting;
    }
    // A message that lacks a field says nothing new, but a topic that has been emptied takes back what it said.
    const isWithdrawn = item.isRepeat && run.message?.payload.length === 0;
    if (item.holds === false || isWithdrawn || until?.test(item.data, run)) clear(item, record, run);
    return notMet(item);
  }

  function whileFiring(item: RuleItem, record: AlertRecord, run: Run): Verdict {
    if (until ? until.test(item.data, run) : item.holds === false) {
      clear(item, record, run);
      return alerts.resolve(item, record, run);
    }
    if (item.holds === undefined) return notMet(item);
    // A firing that is still to be sent keeps the data for which the condition held.
    if (!item.holds && record.phase === 'held') return ALREADY_FIRING;
    // The latest data is saved only if a timer may yet send it.
    if (run.context.isShared || alerts.due(record, run.context) !== undefined) {
      run.remember(alerts, item.key, { ...withLatest(record, item, run), seen: item.holds ? run.seen : record.seen });
    }
    return ALREADY_FIRING;
  }

  return {
    alerts,
    tables: [alerts, alerts.ids],
    apply(item, run) {
      const record = run.recall(alerts, item.key);
      const outdated = alerts.outdated(record, run);
      if (outdated) return outdated;
      if (!record || record.phase === 'clear') return whileClear(item, run);
      return record.phase === 'pending' ? whilePending(item, record, run) : whileFiring(item, record, run);
    },
  };
}
