// Circumstances that have shown a fault, and that seeds choose too rarely. A seed still chooses all the rest.
import type { Plan, RulePlan } from './plan.js';

export type Scenario = (plan: Plan) => Partial<Plan>;

function rule(name: string, kind: RulePlan['kind'], more: Partial<RulePlan>): RulePlan {
  return {
    name,
    kind,
    topic: 's/{sensor}/x',
    targets: ['t0'],
    strategies: ['broadcast', 'broadcast'],
    calls: [],
    ...more,
  };
}

export const SCENARIOS: Record<string, Scenario> = {
  /** The daemon ends between the copies that a broker sends for overlapping subscriptions. */
  overlap: ({ broker }) => ({
    broker: { ...broker, version: 5, sendsCopies: true, window: 1, latency: 20 },
    rules: [rule('r0', 'throttle', { period: 1 }), rule('r1', 'plain', { topic: '+/{sensor}/+' })],
    faults: ['restart', 'crash in a commit'],
    faultCount: 8,
  }),
  /** A group's commits wait for those of its owner's own disk. */
  disk: ({ broker }) => ({
    instances: ['one', 'two'],
    broker: { ...broker, window: 3 },
    syncTime: 30,
    rules: [rule('r0', 'silence', { period: 5 }), rule('r1', 'plain', {})],
    faults: ['disk full', 'disk stalls', 'cut'],
    faultCount: 6,
  }),
  /** The broker sends one message at a time, and each needs a commit and four packets. */
  narrow: ({ broker }) => ({
    broker: { ...broker, window: 1 },
    qos: 2,
    rules: [rule('r0', 'silence', { period: 4 })],
  }),
};
