// What a rule remembers is what the messages say, in their order and each counted once.
import { type RulePlan, TARGETS } from '../plan.js';
import type { Run } from '../run.js';
import { allLines, groupBy, hasDropped, mayWaitForEver, otherReading, type Seen, seenBy } from './expected.js';

/** How long a reading may take to arrive, while the daemon learns that its broker waits for each acknowledgement. */
const TRANSIT_MS = 3000;

/** A value that is unknown leaves a blank in the text. */
const shown = (values: (number | undefined)[]) => values.map((value) => value ?? '').join(' ');

function sum(values: (number | undefined)[]) {
  const known = values.filter((value) => value !== undefined);
  return known.length > 0 ? known.reduce((a, b) => a + b) : undefined;
}

/** `previous(seq)`, the merged `v`, `last(…).seq`, `sum_over(seq)` and `count_over(seq)` for the last of a key's messages. */
function recalled({ plan }: Run, rule: RulePlan, upToNow: Seen[]) {
  const { reading } = upToNow.at(-1);
  const span = upToNow.filter((one) => !rule.hasTime || reading.time - one.reading.time < rule.period * 1000);
  return shown([
    upToNow.at(-2)?.seq,
    upToNow.findLast(({ v }) => v !== undefined)?.v,
    otherReading(plan, reading)?.seq,
    sum(span.map(({ seq }) => seq)),
    span.length,
  ]);
}

function checkRecalled(run: Run, rule: RulePlan, key: string, seen: Seen[]) {
  const wanted = seen.map(({ seq, index }, at) => `${seq} ${index} ${recalled(run, rule, seen.slice(0, at + 1))}`);
  const got = linesOf(run, rule, key).map(({ seq, more }) => `${seq} ${more.join(' ')}`);
  return got
    .filter((line) => !wanted.includes(line))
    .map(
      (line) =>
        `[${rule.name}] ${key} recalls "${line}", not "${wanted.find((one) => parseInt(one, 10) === parseInt(line, 10))}"`,
    );
}

/** `_count`, `sum(seq)` and `sum(v)`. */
function totalsOf(seen: Seen[]) {
  return [seen.length, sum(seen.map(({ seq }) => seq)), sum(seen.map(({ v }) => v)) ?? 0];
}

function checkWindows(run: Run, rule: RulePlan, key: string, seen: Seen[]) {
  const texts = new Set(linesOf(run, rule, key).map(({ more }) => more.slice(1).join(' ')));
  const got = [...texts].map((text) => text.split(' ').slice(0, 3).map(Number));
  const what = `[${rule.name}] ${key}`;
  if (!rule.hasTime) {
    const added = [0, 1, 2].map((column) => sum(got.map((totals) => totals[column])));
    return String(added) === String(totalsOf(seen)) ? [] : [`${what} adds up to ${added}, not ${totalsOf(seen)}`];
  }
  // While the queue is full, a later reading of the period may still wait at the broker, so the window stays open.
  if (isFullForEver(run)) return [];
  const periods = [...groupBy(seen, ({ reading }) => String(Math.floor(reading.time / (rule.period * 1000)))).values()];
  const have = got.map(String);
  const isRight = (readings: Seen[]) =>
    closings(rule, readings).some((taken) => have.includes(String(totalsOf(taken))));
  if (have.length === periods.length && periods.every(isRight)) return [];
  return [`${what} has the windows ${have.join('; ')}, not ${periods.map(totalsOf).join('; ')}`];
}

/** What a window may hold of its readings. It closes when none has arrived for a period, and the rest are then late. */
function closings({ period }: RulePlan, readings: Seen[]) {
  const isAfterGap = (at: number) =>
    readings[at].reading.time - readings[at - 1].reading.time > period * 1000 - TRANSIT_MS;
  return [
    readings,
    ...[...readings.keys()]
      .slice(1)
      .filter(isAfterGap)
      .map((at) => readings.slice(0, at)),
  ];
}

function isFullForEver(run: Run) {
  const isPaused = run.nodes.some(({ instance }) =>
    instance?.cores.some(({ dispatcher }) => dispatcher.capacity.isPaused),
  );
  return isPaused && mayWaitForEver(run, TARGETS);
}

function linesOf(run: Run, rule: RulePlan, key: string) {
  return allLines(run).filter((line) => line.rule === rule.name && line.key === key);
}

export function checkMemory(run: Run) {
  if (run.broker.owed > 0 || run.history.mayEvaluateTwice || hasDropped(run)) return [];
  return run.plan.rules
    .filter(({ kind }) => kind === 'memory' || kind === 'window')
    .flatMap((rule) =>
      [...groupBy(seenBy(run.plan, rule), ({ key }) => key)].flatMap(([key, seen]) =>
        (rule.kind === 'window' ? checkWindows : checkRecalled)(run, rule, key, seen),
      ),
    );
}
