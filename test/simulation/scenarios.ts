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
    rules: [
      rule('r0', 'throttle', { topic: 's/{sensor}/+', period: 1 }),
      rule('r1', 'changed', { topic: '+/{sensor}/x' }),
    ],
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
  /** Messages come while slow commits are under way, and the daemon ends as soon as one has been answered. */
  crashes: ({ broker }) => ({
    broker: { ...broker, window: 20, latency: 0.1 },
    syncTime: 300,
    rules: [rule('r0', 'memory', {}), rule('r1', 'changed', { targets: ['t1'] })],
    faults: ['crash in a commit'],
    faultCount: 16,
  }),
  /** Deliveries move to a fallback while others are still being tried. */
  fallback: ({ services }) => ({
    services: services.map((service) => ({ ...service, latency: 400, poison: undefined })),
    rules: ['plain', 'alert'].map((kind: RulePlan['kind'], index) =>
      rule(`r${index}`, kind, { when: true, targets: ['t0', 't1', 't2'], strategies: ['fallback', 'fallback'] }),
    ),
    faults: ['target flaps', 'target down', 'target hung', 'restart', 'crash in a commit'],
    faultCount: 16,
  }),
  /** Stored deliveries become dead letters that the disk has no room for, and the daemon ends before it has. */
  unsaved: ({ services }) => ({
    services: services.map((service) => ({ ...service, rateLimit: '1/1s', poison: { every: 2, answer: 'rejected' } })),
    rules: [rule('r0', 'plain', {})],
    faults: ['disk full', 'crash'],
    faultCount: 12,
  }),
  /** A commit takes seconds, and the broker stops sending meanwhile. */
  stall: ({ broker }) => ({
    instances: ['one'],
    broker: { ...broker, window: 3 },
    rules: [rule('r0', 'silence', { period: 7 })],
    faults: ['disk stalls'],
    faultCount: 3,
  }),
  /** An owner with a backlog is paused for longer than its lease lasts. */
  paused: ({ services }) => ({
    instances: ['one', 'two'],
    services: services.map((service) => ({ ...service, rateLimit: '1/1s' })),
    rules: [rule('r0', 'memory', {})],
    faults: ['pause'],
    faultCount: 6,
  }),
  /** The rules of a group move between its instances, and Redis comes and goes. */
  takeovers: () => ({
    instances: ['one', 'two'],
    rules: [
      rule('r0', 'alert', { when: true, until: true }),
      rule('r1', 'memory', {}),
      rule('r2', 'silence', { period: 6 }),
    ],
    faults: ['pause', 'redis cut off', 'redis down', 'restart'],
    faultCount: 4,
  }),
  /** A message on the other topic has keys judged again that its own items leave out. */
  others: () => ({ rules: [rule('r0', 'alert', { topic: 's/{sensor}/+', when: true, each: true, addsOther: true })] }),
  /** The broker sends one message at a time, and each needs a commit and four packets. */
  narrow: ({ broker }) => ({
    broker: { ...broker, window: 1 },
    qos: 2,
    rules: [rule('r0', 'silence', { period: 4 })],
  }),
};
