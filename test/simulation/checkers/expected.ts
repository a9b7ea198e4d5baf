// What the manual says that the rules make of the messages, worked out with none of the daemon's code.
import { matches } from '../broker.js';
import type { Plan, Reading, RulePlan } from '../plan.js';
import type { Run } from '../run.js';
import { readLine } from '../targets.js';

/** A message, or one of its items, as a rule sees it. */
export interface Seen {
  reading: Reading;
  seq: number;
  index: number;
  key: string;
  v: number | undefined;
}

function itemsOf(rule: RulePlan, reading: Reading): Seen[] {
  const { seq, sensor, v, items, topic } = reading;
  if (!matches(rule.topic, topic) || (rule.filter && seq % 7 === 0)) return [];
  if (!rule.each) return [{ reading, seq, index: 0, key: sensor, v }];
  return items.map((item, index) => ({ reading, seq, index, key: sensor + item.part, v: item.v }));
}

/** What gets past `filter` and the `stop` of earlier rules, in order. */
export function seenBy(plan: Plan, rule: RulePlan): Seen[] {
  const stoppers = plan.rules.slice(0, plan.rules.indexOf(rule)).filter(({ stop }) => stop);
  const isStopped = (reading: Reading) =>
    stoppers.some((stopper) => itemsOf(stopper, reading).some(({ v }) => !stopper.when || v > 0));
  return plan.readings.flatMap((reading) =>
    isStopped(reading) ? [] : Array.from({ length: reading.copies }, () => itemsOf(rule, reading)).flat(),
  );
}

/** What `last()` gives for the sensor of a reading. It is not subject to `filter` or `stop`. */
export function otherReading({ readings }: Plan, { seq, sensor }: Reading) {
  return readings.slice(0, seq).findLast(({ topic }) => topic === `s/${sensor}/y`);
}

/** What an alert judges. With `addsOther`, a message on the other topic has each key's latest data judged again. */
export function judgedBy(plan: Plan, rule: RulePlan): Seen[] {
  const seen = seenBy(plan, rule);
  if (!rule.addsOther) return seen;
  const latest = new Map<string, Seen>();
  return plan.readings.flatMap((reading) => {
    const own = seen.filter((one) => one.reading === reading);
    for (const one of own) latest.set(one.key, one);
    const other = otherReading(plan, reading);
    const again = [...latest.values()].filter((one) => other === reading && one.reading.sensor === reading.sensor);
    return [...own, ...again].map((one) => ({
      ...one,
      v: one.v === undefined || other?.v === undefined ? undefined : one.v + other.v,
    }));
  });
}

/** The lines that have arrived, are dead letters or still wait. */
export function allLines(run: Run) {
  return [...run.targets.arrivals, ...deadLines(run), ...waitingLines(run)];
}

/** The lines of all dead letters. */
export function deadLines({ nodes }: Run) {
  return nodes
    .flatMap(({ disk }) => disk.deadLetters)
    .flatMap(({ target, body }) => {
      const text = JSON.parse(body).body;
      return (typeof text === 'string' ? text.split('\n') : []).map((line) => ({
        ...readLine(line),
        target: target.replace(':it', ''),
      }));
    });
}

/** True if the queue has dropped messages, as `drop_oldest` allows: any, or of one target. */
export function hasDropped({ nodes }: Run, target?: string) {
  return nodes.some(({ instances }) =>
    instances.some(({ shared: { targetRecords } }) =>
      [...targetRecords.labels()].some(
        (label) => label === (target ?? label) && targetRecords.of(label).counts.dropped > 0,
      ),
    ),
  );
}

/** True for what a target answers doubtfully for ever. The last such message waits until its `max_age`. */
export function mayWaitForEver({ plan }: Run, targets: string[]) {
  return plan.services.some(({ name, poison }) => targets.includes(name) && poison?.answer === 'failed');
}

export function groupBy<T>(items: T[], keyOf: (item: T) => string) {
  const groups = new Map<string, T[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

/** The lines of what still waits on a disk or in Redis. */
export function waitingLines({ nodes, redis }: Run) {
  const rows = [...(redis?.fields ?? [])].flatMap(([field, row]) => (field[0] === 's' ? JSON.parse(row) : []));
  return [...nodes.flatMap(({ disk }) => disk.contents().segments), ...rows].flatMap(({ target, body }) =>
    JSON.parse(body).flatMap((stored) =>
      (typeof stored.body === 'string' ? stored.body.split('\n') : []).map((line) => ({
        ...readLine(line),
        target: target.replace(':it', ''),
      })),
    ),
  );
}
