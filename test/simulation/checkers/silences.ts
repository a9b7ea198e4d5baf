// No silence is reported for time in which the daemon could not hear, nor for a sensor that was not silent.
import type { RulePlan } from '../plan.js';
import type { Run } from '../run.js';
import { hasDropped, seenBy } from './expected.js';

/** How long the daemon could hear between two times. It needs `grace` to notice each time that it cannot. */
function hearingTime({ history }: Run, from: number, until: number, grace: number) {
  let [heard, at] = [0, from];
  for (const [begin, end] of history.deafSpans.toSorted(([a], [b]) => a - b)) {
    if (end <= Math.max(at, begin + grace) || begin + grace >= until) continue;
    heard += Math.max(begin + grace - at, 0);
    at = end;
  }
  return heard + Math.max(until - at, 0);
}

function checkSilence(run: Run, rule: RulePlan, { key, seq, time }: Run['history']['silences'][number]) {
  const period = rule.period * 1000;
  // Two beats of a tenth of the period each.
  const grace = period / 5 + 2 * run.plan.broker.latency + 10;
  const seen = seenBy(run.plan, rule).filter((one) => rule.kind === 'timeout' || one.key === key);
  const times = seen.map(({ reading }) => reading.time);
  const what = `[${rule.name}] ${key} at ${Math.round(time)}`;
  // A message that has just been published may not have come through.
  const last =
    rule.kind === 'timeout'
      ? (times.findLast((sent) => sent < time - grace - 1000) ?? 0)
      : run.plan.readings[seq - 1].time;
  if (hearingTime(run, last, time, grace) < period - 10) return [`${what}: the daemon has not heard for long enough`];
  const next = times.find((sent) => sent > last);
  const isFalse = rule.kind === 'silence' && next < time - grace - 1000 && next - last < period - grace - 1000;
  return isFalse ? [`${what}: it has reported again at ${next}`] : [];
}

export function checkSilences(run: Run) {
  // `drop_oldest` also drops the messages that wait for Redis, and the rules never see those.
  if (run.history.mayBeLate || hasDropped(run, 'mqttwarn:group')) return [];
  return run.history.silences.flatMap((silence) => {
    const rule = run.plan.rules.find(
      ({ name, kind }) => name === silence.rule && ['silence', 'timeout'].includes(kind),
    );
    const isFirst =
      rule?.kind === 'timeout' ||
      run.history.silences.find(
        (one) => one.rule === silence.rule && one.key === silence.key && one.seq === silence.seq,
      ) === silence;
    // A firing that a mute has held is sent when that ends.
    return rule && isFirst && !run.history.muted.has(rule.name) ? checkSilence(run, rule, silence) : [];
  });
}
