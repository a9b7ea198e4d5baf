// In a group, only the holder of the lease sends for the stateful rules.
import type { Run } from '../run.js';

export function checkLeases({ redis, plan, targets }: Run) {
  if (!redis) return [];
  const owned = plan.rules.flatMap(({ name, kind, digest }) => (kind !== 'plain' || digest ? name : []));
  const holderAt = (time: number) => redis.holders[redis.takeovers.findLastIndex((takeover) => takeover <= time)];
  return targets.arrivals
    .filter(({ rule, time, process }) => owned.includes(rule) && holderAt(time) !== process.name)
    .map(({ rule, seq, process }) => `[${rule}] ${seq} was sent by ${process.name}, which had lost the lease`);
}
