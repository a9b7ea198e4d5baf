// Works out which subscriptions a session needs for the filters that the rules want.
import type { Subscription } from '../../src/input/contract.js';
import type { QoS } from '../../src/message/message.js';
import { splitShare, TopicIndex } from '../../src/message/topics.js';
import { disjointCover, overlapGroups } from './filters.js';

/** One subscription of the broker's session. This is written to users' disks. */
export interface Held {
  qos: QoS;
  /** Its subscription identifier, if it overlaps another. The older subscription has the lower one. */
  id?: number | undefined;
  /** Set if it overlaps a subscription for other rules: the `$share` group of its own rules, or the empty text. */
  audience?: string | undefined;
}

/** By filter, as the broker knows it. */
export type Plan = Map<string, Held>;

export interface PlanOptions {
  /** The group that shares the filters which name none of their own. */
  shareGroup: string | undefined;
  /** Whether the broker says through which subscription a message comes. */
  hasIds: boolean;
  maximumQos: QoS;
  /** False keeps overlapping filters as they are written, for a broker that allows no wider one. */
  mayMerge: boolean;
}

/** Groups of filters that share no topic with each other. */
function groupsOf(wanted: Subscription[], isShared: boolean, { hasIds, mayMerge }: PlanOptions): Subscription[][] {
  if (!mayMerge) return wanted.toSorted((a, b) => a.qos - b.qos).map((one) => [one]);
  // The copies of a shared message go to different clients, which cannot compare them.
  return hasIds && !isShared ? overlapGroups(wanted) : disjointCover(wanted).map((one) => [one]);
}

/** Subscriptions that are `held` already keep their identifiers. */
export function planSubscriptions(wanted: readonly Subscription[], held: Plan, options: PlanOptions): Plan {
  const byShare = new Map<string, Subscription[]>();
  for (const { filter: written, qos } of wanted) {
    const { filter, share } = splitShare(written);
    const one = { filter, qos: Math.min(qos, options.maximumQos) as QoS };
    if (!byShare.get(share)?.push(one)) byShare.set(share, [one]);
  }
  const planned = [...byShare].flatMap(([share, filters]) => {
    const group = share || options.shareGroup;
    return groupsOf(filters, Boolean(group), options).flatMap((overlapping) =>
      overlapping.map(({ filter, qos }) => {
        const name = group ? `$share/${group}/${filter}` : filter;
        return { name, filter, qos, share, overlaps: overlapping.length > 1 };
      }),
    );
  });

  const shares = new TopicIndex<string>();
  if (byShare.size > 1) for (const { filter, share } of planned) shares.add(filter, share);
  let lastId = [...held.values()].reduce((last, { id = 0 }) => Math.max(last, id), 0);
  const plan: Plan = new Map();
  planned.sort((a, b) => Number(held.has(b.name)) - Number(held.has(a.name)));
  for (const { name, filter, qos, share, overlaps } of planned) {
    const isMixed = shares.match(filter).some((other) => other !== share);
    const id = held.get(name)?.id ?? (options.hasIds && (overlaps || isMixed) ? ++lastId : undefined);
    plan.set(name, { qos, id, audience: isMixed ? share : undefined });
  }
  return plan;
}
