import { chain } from '../../delivery/fallback.js';
import type { Step } from '../step.js';
import { followRoutes } from './notified.js';

/** Whose turn it is need not be agreed in a group, nor outlive the daemon, so it is no part of the state. */
export function roundRobinStep(rule: string): Step {
  return {
    turn: `rotation of ${rule}`,
    apply(item, { context: { rotations } }) {
      if (item.kind === 'resolved') return undefined;
      const count = rotations.get(rule) ?? 0;
      rotations.set(rule, count + 1);
      const chosen = count % item.deliveries.length;
      item.deliveries = item.deliveries.slice(chosen, chosen + 1);
      return undefined;
    },
  };
}

/** Chains deliveries to their fallbacks. A `resolved` takes the chains of its firing, whatever the strategy is now. */
export function chainStep(isFallback: boolean): Step {
  return {
    apply(item) {
      if (item.kind === 'resolved') item.deliveries = followRoutes(item);
      else if (isFallback) item.deliveries = chain(item.deliveries);
      return undefined;
    },
  };
}
