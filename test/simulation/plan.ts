// What a seed chooses: the rules, the servers, the messages and the kinds of fault.
import type { BrokerKind } from './broker.js';
import type { Random } from './random.js';

export const TARGETS = ['t0', 't1', 't2', 't3'];
export const SENSORS = ['a', 'b', 'c'];
/** The devices' clocks are days behind the daemon's, which then never jumps back past them. */
const DEVICE_START = Date.UTC(2025, 0, 1);
export const FAULTS = [
  'crash',
  'crash in a commit',
  'restart',
  'pause',
  'reload',
  'cut',
  'lost packets',
  'held packets',
  'broker down',
  'target down',
  'target flaps',
  'target hung',
  'lost replies',
  'disk full',
  'disk stalls',
  'clock jump',
  'mute',
  'redis down',
  'redis cut off',
] as const;

export type Fault = (typeof FAULTS)[number];
export type Strategy = 'broadcast' | 'fallback' | 'round_robin';

export interface RulePlan {
  name: string;
  kind: 'plain' | 'changed' | 'throttle' | 'alert' | 'silence' | 'timeout' | 'memory' | 'window';
  topic: string;
  targets: string[];
  /** The second, if it differs, is the strategy after every other reload. */
  strategies: [Strategy, Strategy];
  /** `filter` suppresses each seventh message. */
  filter?: boolean;
  /** With it, `v` comes from each of the payload's `items`, and `part` joins the key. */
  each?: boolean;
  when?: boolean;
  stop?: boolean;
  until?: boolean;
  deadband?: number;
  /** In seconds. */
  period?: number;
  for?: number;
  repeat?: number;
  digest?: number;
  maxAge?: number;
  /** For an alert: `changed` on its condition, and a `throttle`. */
  changed?: boolean;
  throttle?: number;
  /** True closes the rule from 12:01 to 12:02. */
  hasHours?: boolean;
  /** For an alert: `last()` adds the `v` of the sensor's topic that ends in y. */
  addsOther?: boolean;
  /** For a window or a span: `time` takes the payload's `at`. */
  hasTime?: boolean;
  decodes?: boolean;
  /** The options that call a slow function. */
  calls: string[];
}

export interface Reading {
  seq: number;
  time: number;
  topic: string;
  sensor: string;
  /** From -2 to 2. The conditions hold above 0, and `until` below 0. Undefined is a reading without it. */
  v: number | undefined;
  items: { part: string; v: number }[];
  payload: string;
  /** 2 if the device says the same thing twice. */
  copies: number;
}

export type Plan = ReturnType<typeof choosePlan>;

function chooseRule(random: Random, name: string): RulePlan {
  const kind = random.pick<RulePlan['kind']>(
    'plain',
    'plain',
    'changed',
    'throttle',
    'alert',
    'alert',
    'alert',
    'silence',
    'timeout',
    'memory',
    'window',
  );
  const strategy = () => random.pick<Strategy>('broadcast', 'broadcast', 'fallback', 'fallback', 'round_robin');
  const first = strategy();
  const rule: RulePlan = {
    name,
    kind,
    topic: random.pick('s/{sensor}/x', 's/{sensor}/+', '+/{sensor}/x', 's/{sensor}/#'),
    targets: random.some(random.between(1, 3), TARGETS),
    strategies: [first, kind === 'alert' && random.chance(0.2) ? strategy() : first],
    calls: ['datamap', 'alldata', 'title', 'targets'].filter(() => random.chance(0.08)),
    maxAge: random.maybe(0.1, random.pick(3, 20)),
  };
  if (kind === 'timeout') return { ...rule, period: random.between(4, 9), calls: [] };
  Object.assign(rule, { filter: random.maybe(0.2, true), each: random.maybe(0.2, true) });
  rule.decodes = random.maybe(0.15, true);
  if (kind === 'silence')
    return { ...rule, each: undefined, period: random.between(4, 9), repeat: random.maybe(0.2, 7) };
  rule.digest = random.maybe(0.12, random.pick(2, 6));
  if (kind === 'window') return { ...rule, period: random.pick(5, 6), hasTime: random.maybe(0.6, true) };
  // No two readings are exactly this far apart.
  if (kind === 'memory') return { ...rule, period: 4.0005, hasTime: random.maybe(0.4, true) };
  if (kind === 'alert') {
    return {
      ...rule,
      when: true,
      until: random.maybe(0.3, true),
      for: random.maybe(0.3, random.pick(1, 4)),
      repeat: random.maybe(0.2, random.pick(3, 10)),
      changed: random.maybe(0.15, true),
      throttle: random.maybe(0.1, 3),
      addsOther: random.maybe(0.25, true),
      hasHours: random.maybe(0.1, true),
    };
  }
  Object.assign(rule, { when: random.maybe(0.3, true), stop: random.maybe(0.12, true) });
  if (kind === 'changed') return { ...rule, deadband: random.maybe(0.4, 2) };
  return kind === 'throttle' ? { ...rule, period: random.pick(1, 4) } : rule;
}

function chooseReadings(random: Random, mayRepeat: boolean) {
  const readings: Reading[] = [];
  const largeShare = random.pick(0, 0, 0.2);
  for (let time = 3000, count = random.between(20, 70); readings.length < count; ) {
    time += random.pick(0, 0, 0, 1, 5, 40, 300, 900, 2500);
    const [seq, sensor] = [readings.length + 1, random.pick(...SENSORS)];
    const v = random.chance(0.05) ? undefined : random.between(-2, 2);
    const items = Array.from({ length: random.between(1, 3) }, () => ({
      part: random.pick('p', 'q'),
      v: random.between(-2, 2),
    }));
    const pad = random.chance(largeShare) ? String(seq).padEnd(2500, '.') : undefined;
    const payload = JSON.stringify({
      seq,
      v,
      at: DEVICE_START + time,
      items: items.map((item, index) => ({ ...item, index })),
      pad,
    });
    const topic = `s/${sensor}/${random.pick('x', 'x', 'x', 'y')}`;
    readings.push({ seq, time, topic, sensor, v, items, payload, copies: mayRepeat && random.chance(0.05) ? 2 : 1 });
  }
  return readings;
}

export function choosePlan(random: Random) {
  const isGroup = random.chance(0.3);
  const version = random.pick(4, 5) as BrokerKind['version'];
  const broker: BrokerKind = {
    version,
    window: random.pick(1, 3, 20, 20, 1000),
    reusesIds: random.chance(0.3),
    sendsCopies: random.chance(0.7),
    latency: random.pick(0.1, 0.1, 2, 20),
  };
  const faults = FAULTS.filter((fault) => random.chance(0.35) && (isGroup || !fault.startsWith('redis')));
  return {
    instances: isGroup ? ['one', 'two'] : ['one'],
    broker,
    qos: random.pick(1, 1, 1, 2),
    syncTime: random.pick(0.3, 0.3, 5, 30),
    rules: Array.from({ length: random.between(1, 4) }, (_, index) => chooseRule(random, `r${index}`)),
    // Nobody could tell a copy from an equal message that has been given the same packet id.
    readings: chooseReadings(random, !broker.reusesIds),
    /** Small enough to fill, in bytes. */
    maxQueue: random.maybe(0.15, random.pick(2000, 20_000)),
    dropsOldest: random.chance(0.2),
    services: TARGETS.map((name) => ({
      name,
      batches: random.chance(0.4),
      latency: random.pick(0.2, 0.2, 10, 400),
      rateLimit: random.maybe(0.05, '5/1s'),
      /** It never takes the messages whose number is a multiple of this. */
      poison: random.maybe(0.12, {
        every: random.pick(5, 11),
        answer: random.pick('rejected', 'failed') as 'rejected' | 'failed',
      }),
    })),
    faults,
    faultCount: faults.length > 0 ? random.between(1, 8) : 0,
  };
}
