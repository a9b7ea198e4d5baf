import type { Delivery } from '../../message/delivery.js';
import type { Step } from '../step.js';

/** Whose turn it is need not be agreed in a group, nor outlive the daemon, so it is no part of the state. */
export function roundRobinStep(rule: string): Step {
  return {
    queue: `turn of ${rule}`,
    apply(item, { surroundings: { turns } }) {
      if (item.kind === 'resolved') return undefined;
      const turn = turns.get(rule) ?? 0;
      turns.set(rule, turn + 1);
      const chosen = turn % item.deliveries.length;
      item.deliveries = item.deliveries.slice(chosen, chosen + 1);
      return undefined;
    },
  };
}

/** Only the first delivery is queued. Each carries the next, for its lane to pass on when it fails. */
export const fallbackStep: Step = {
  apply(item) {
    item.deliveries = item.deliveries.reduceRight<Delivery[]>(([fallback], one) => [{ ...one, fallback }], []);
    return undefined;
  },
};
