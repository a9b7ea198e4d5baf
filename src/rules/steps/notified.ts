// `resolved` goes the ways that its firing went, whoever's turn or shift it is by then. The queues then send it only
// to the targets that really got the firing.
import type { NotifiedRecord } from '../../alerts/notified.js';
import { type Awaitable, andThen } from '../../base/async.js';
import { chain } from '../../delivery/fallback.js';
import { tableName } from '../../state/table-names.js';
import type { Draft } from '../compile/draft.js';
import { hasOption } from '../compile/options.js';
import type { Run } from '../run.js';
import { Drop, type RuleItem, type RuleTable, type Step, type Verdict } from '../step.js';
import type { AlertTable } from './firing.js';

/** How long a record outlives its alert. A `resolved` waits no longer in the dead letters. */
const KEPT_MS = 31 * 24 * 3_600_000;

const UNSENT = new Drop('alert', 'the alert has cleared, and its firing was never sent');

/** The outcomes of deliveries fill this table. A rule only forgets the records of alerts that are long gone. */
export function notifiedTable(rule: string, alerts?: AlertTable): RuleTable<NotifiedRecord> {
  return {
    name: tableName('notified', rule),
    isVital: () => true,
    due: ({ at }) => at + KEPT_MS,
    wake(key, record, run) {
      if (alerts && run.recall(alerts, key)?.since !== undefined) run.remember(this, key, { ...record, at: run.time });
      else run.forget(this, key);
      return [];
    },
  };
}

/** Lets the end of an alert go on only if there is something to say, and someone to say it to. */
export function resolvedStep({ section, options }: Draft, alerts: AlertTable): Step {
  const notified = notifiedTable(section.name, alerts);
  const reason = options.silent_for === undefined ? 'alert' : 'silent_for';
  const hasText = hasOption(section, 'resolved');
  const noText = new Drop(reason, 'the alert has cleared, and the rule has no resolved text');
  return {
    tables: [notified],
    apply({ kind, key, alert }, run) {
      if (kind !== 'resolved') return undefined;
      if (hasText) return alert?.routes.length || alert?.firedBy ? undefined : UNSENT;
      run.forget(notified, key);
      return noText;
    },
  };
}

/** Lets `choose` pick the targets of all but a `resolved`, which takes those of its firing. */
export function targetsStep({ targets }: Draft, choose: Step): Step {
  const byId = new Map(targets.all.map((target) => [target.id, target]));
  /** The choices that a function is still making. A later item of the same message may resolve such a firing. */
  const choosing = new WeakMap<RuleItem, Promise<unknown>>();

  function ofFiring(item: RuleItem, run: Run): Awaitable<Verdict> {
    const { routes = [], firedBy } = item.alert ?? {};
    const ids = new Set([...routes.flat(), ...(firedBy?.targets ?? []).map(({ id }) => id)]);
    item.targets = [...ids].flatMap((id) => byId.get(id) ?? []);
    if (item.targets.length === ids.size) return undefined;
    // A target whose URL was corrected has a new id and its old queue, which knows whether it got the firing.
    const known = item.targets;
    return andThen(choose.apply(item, run), () => {
      item.targets = [...new Set([...known, ...item.targets])];
      return undefined;
    });
  }

  return {
    ...choose,
    apply(item, run) {
      if (item.kind === 'resolved' && item.alert) {
        const { firedBy } = item.alert;
        return andThen(firedBy && choosing.get(firedBy), () => ofFiring(item, run));
      }
      const verdict = choose.apply(item, run);
      if (run.firings && verdict instanceof Promise) choosing.set(item, Promise.allSettled([verdict]));
      return verdict;
    },
  };
}

function distinct(routes: string[][]): string[][] {
  return [...new Map(routes.map((route) => [route.join('\n'), route])).values()];
}

/** Marks an alert's deliveries as such, and notes the routes of a firing. */
export function routesStep({ options }: Draft, alerts: AlertTable): Step {
  return {
    apply(item, run) {
      const { kind, key, alert } = item;
      if (!alert) return undefined;
      const refs = [{ key, id: alert.id, resolved: kind === 'resolved' || undefined }];
      item.deliveries = item.deliveries.map((delivery) => ({ ...delivery, alerts: refs }));
      if (kind === 'resolved') {
        alert.routes = alert.firedBy?.alert?.routes ?? alert.routes;
        return alert.routes.length > 0 ? undefined : UNSENT;
      }
      const targets = item.deliveries.map(({ target }) => target);
      const taken = options.strategy === 'fallback' ? [targets] : targets.map((target) => [target]);
      alert.routes = alert.routes.length === 0 ? taken : distinct([...alert.routes, ...taken]);
      const record = run.recall(alerts, key);
      if (record?.id === alert.id) run.remember(alerts, key, { ...record, routes: alert.routes });
      return undefined;
    },
  };
}

/** One delivery for each route of the firing, with the rest of the route as its fallbacks. */
export function followRoutes({ alert, deliveries }: RuleItem): RuleItem['deliveries'] {
  const routes = alert?.routes ?? [];
  if (routes.every((route) => route.length === 1)) return deliveries.map((one) => ({ ...one, resolves: true }));
  const byTarget = new Map(deliveries.map((delivery) => [delivery.target, { ...delivery, resolves: true as const }]));
  const others = [...byTarget.keys()].filter((target) => !routes.some((route) => route.includes(target)));
  return [...routes, ...others.map((target) => [target])].flatMap((route) =>
    chain(route.flatMap((target) => byTarget.get(target) ?? [])),
  );
}
