// A throttle holds messages back for its period and no longer, and a target that has failed is tried again in time.
import type { RulePlan } from '../plan.js';
import type { Run } from '../run.js';
import { groupBy } from './expected.js';

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 60_000;
/** For a commit that a delivery waits for. */
const SLACK_MS = 100;

function checkThrottle({ history, targets }: Run, { name, period }: RulePlan) {
  const decisions = history.throttlings.filter(({ rule }) => rule === name);
  const isNear = (a: { time: number }, b: { time: number }) => Math.abs(a.time - b.time) < period * 1000;
  const unexplained = decisions.filter(
    (one) =>
      one.hasDropped &&
      !decisions.some((other) => other.hasPassed && other.sensor === one.sensor && isNear(one, other)),
  );
  const arrivals = targets.arrivals.filter(({ rule, isDigest }) => rule === name && !isDigest);
  const tooSoon = arrivals.filter((one) =>
    arrivals.some(
      (other) => other.key === one.key && other.seq < one.seq && isNear({ time: one.heard }, { time: other.heard }),
    ),
  );
  return [
    ...unexplained.map(({ sensor, time }) => `[${name}] has held back ${sensor} at ${time}, after its period`),
    ...(history.mayEvaluateTwice ? [] : tooSoon).map(({ seq }) => `[${name}] has let ${seq} through too soon`),
  ];
}

/** The pause doubles with each failure, and begins anew after a success. */
function checkRetries({ targets, plan }: Run) {
  const limited = plan.services.flatMap(({ name, rateLimit }) => (rateLimit ? name : []));
  return [...groupBy(targets.attempts, ({ target }) => target)].flatMap(([target, attempts]) => {
    let failures = 0;
    const late = attempts.find(({ outcome, ended, process, identity }, index) => {
      failures = outcome === 'taken' ? 0 : failures + 1;
      const next = attempts[index + 1];
      if (outcome !== 'down' || next?.process !== process || next.identity !== identity) return false;
      return next.began - ended > Math.min(FIRST_PAUSE_MS * 2 ** (failures - 1), LONGEST_PAUSE_MS) + SLACK_MS;
    });
    return late && !limited.includes(target) ? `${target} was tried too late after ${Math.round(late.ended)}` : [];
  });
}

export function checkTiming(run: Run) {
  const { history, plan, redis } = run;
  const throttles = history.clockJumps > 0 ? [] : plan.rules.filter(({ kind }) => kind === 'throttle');
  // In a group, several queues send to one target, each with a pause of its own.
  const isTimely = !redis && history.pauses.length + history.diskStalls.length === 0;
  return [...throttles.flatMap((rule) => checkThrottle(run, rule)), ...(isTimely ? checkRetries(run) : [])];
}
