// Every message is acknowledged, and is delivered or a dead letter, in order for each target. It is repeated only where
// docs/delivery.md allows that.
import type { RulePlan } from '../plan.js';
import type { Run } from '../run.js';
import type { Arrival } from '../targets.js';
import {
  allLines,
  deadLines,
  groupBy,
  hasDropped,
  mayWaitForEver,
  type Seen,
  seenBy,
  waitingLines,
} from './expected.js';

const idOf = ({ seq, more }: { seq: number; more: string[] }) => `${seq}.${more[0]}`;
const idOfSeen = ({ seq, index }: Seen) => `${seq}.${index}`;

function changes(seen: Seen[], deadband = 0) {
  const last = new Map<string, number>();
  return seen.filter(({ key, v }) => {
    const passes = v !== undefined && !(last.has(key) && Math.abs(v - last.get(key)) < Math.max(deadband, 1));
    if (passes) last.set(key, v);
    return passes;
  });
}

function passing({ plan }: Run, rule: RulePlan) {
  const seen = seenBy(plan, rule).filter(({ v }) => !rule.when || v > 0);
  return rule.kind === 'changed' ? changes(seen, rule.deadband) : seen;
}

/** Each of a broadcast's targets is owed everything. Otherwise any one of them will do. */
function audiencesOf({ strategies, targets }: RulePlan) {
  return strategies[0] === 'broadcast' ? targets.map((target) => [target]) : [targets];
}

function checkCounts(run: Run, rule: RulePlan, targets: string[]) {
  const { history } = run;
  const isOwn = (line: { rule: string; target: string }) => line.rule === rule.name && targets.includes(line.target);
  const owed = groupBy(passing(run, rule), idOfSeen);
  const arrived = groupBy(run.targets.arrivals.filter(isOwn), idOf);
  const kept = groupBy(
    [...deadLines(run), ...(mayWaitForEver(run, targets) ? waitingLines(run) : [])].filter(isOwn),
    idOf,
  );
  const isStateful = rule.kind !== 'plain' || rule.digest;
  const problems: string[] = [];
  for (const id of new Set([...owed.keys(), ...arrived.keys()])) {
    const [wanted, got] = [owed.get(id)?.length ?? 0, arrived.get(id) ?? []];
    const what = `[${rule.name}] ${id} for ${targets}`;
    const isExact = rule.kind === 'plain' || !history.mayEvaluateTwice;
    if (got.length + (kept.get(id)?.length ?? 0) < wanted && isExact && !hasDropped(run))
      problems.push(`${what} is lost`);
    // A crash repeats a message as long as an earlier one has kept it from being acknowledged.
    const isExcused = (arrival: Arrival) =>
      history.isInDoubt(arrival) || (!isStateful && history.crashes.some(({ process }) => process === arrival.process));
    const sure = got.filter((arrival) => !isExcused(arrival)).length;
    if (sure > wanted && !(isStateful && history.mayEvaluateTwice))
      problems.push(`${what} arrived ${got.length} times, not ${wanted}`);
  }
  return problems;
}

/** What a throttle lets through counts exactly the messages before it that it did not. */
function checkThrottle(run: Run, rule: RulePlan) {
  if (run.history.mayEvaluateTwice || hasDropped(run)) return [];
  const lines = allLines(run).filter((line) => line.rule === rule.name);
  return [...groupBy(passing(run, rule), ({ key }) => key)].flatMap(([key, seen]) => {
    const passes = new Map(
      lines.filter((line) => line.key === key).map((line) => [`${idOf(line)} ${line.more[1]}`, line]),
    );
    if (passes.size === 0) return `[${rule.name}] has let nothing through for ${key}`;
    let positions = [-1];
    for (const line of [...passes.values()].sort((a, b) => a.seq - b.seq || Number(a.more[0]) - Number(b.more[0]))) {
      const isTwice = run.plan.readings[line.seq - 1].copies > 1;
      // The lines of a message that was said twice look alike, so any of them may have been the last to pass.
      positions = isTwice
        ? [...seen.keys()].filter((at) => seen[at].seq === line.seq)
        : positions
            .map((at) => at + 1 + Number(line.more[1]))
            .filter((at) => seen[at] && idOfSeen(seen[at]) === idOf(line));
      if (positions.length === 0) return `[${rule.name}] ${idOf(line)} miscounts`;
    }
    return [];
  });
}

/** The arrivals that must be in the order of their messages have the same name here. */
function streamOf(run: Run, rule: RulePlan, { target, seq, process }: Arrival) {
  const isShared = run.redis && rule.kind === 'plain' && !rule.digest;
  // A doubtful answer lets other topics go ahead, and a fallback gets what another target has held up.
  const isAlone = rule.strategies[0] === 'fallback' || rule.digest || (run.redis && !isShared);
  const topic = mayWaitForEver(run, [target]) ? run.plan.readings[seq - 1].topic : '';
  return [target, isAlone ? rule.name : '', isShared ? process.name : '', topic].join(' ');
}

/**
 * After a crash the order begins again with the oldest delivery that is repeated. A target can get that one for the
 * first time, if `round_robin` deals it anew or `drop_oldest` had dropped it.
 */
function isDealtAgain(run: Run, rule: RulePlan, { seq, time, process }: Arrival) {
  const dealsRound = run.plan.rules.some(({ strategies }) => strategies[0] === 'round_robin');
  const isRepeat = (other: Arrival) => other.rule === rule.name && other.seq === seq && other.process !== process;
  return (dealsRound || hasDropped(run)) && run.targets.arrivals.some((other) => other.time > time && isRepeat(other));
}

function checkOrder(run: Run, rules: RulePlan[]) {
  const latest = new Map<string, number>();
  const known = new Set<string>();
  return run.targets.arrivals.flatMap((arrival) => {
    const rule = rules.find(({ name }) => name === arrival.rule);
    const id = `${arrival.rule} ${idOf(arrival)} ${rule?.strategies[0] === 'broadcast' ? arrival.target : ''}`;
    if (!rule || known.has(id) || (run.history.mayEvaluateTwice && (rule.kind !== 'plain' || rule.digest))) return [];
    known.add(id);
    if (rule.digest && mayWaitForEver(run, rule.targets)) return [];
    const stream = streamOf(run, rule, arrival);
    const before = latest.get(stream) ?? 0;
    if (!isDealtAgain(run, rule, arrival)) latest.set(stream, Math.max(before, arrival.seq));
    return arrival.seq < before ? `[${rule.name}] ${arrival.seq} reached ${arrival.target} after ${before}` : [];
  });
}

function checkPayloads({ targets, plan }: Run) {
  const windows = plan.rules.flatMap(({ kind, name }) => (kind === 'window' ? name : []));
  const wrong = targets.arrivals.filter(
    ({ rule, seq, payload, isDigest }) =>
      seq > 0 && !isDigest && !windows.includes(rule) && payload !== plan.readings[seq - 1].payload,
  );
  return wrong.map(({ rule, seq }) => `[${rule}] ${seq} has another payload`);
}

export function checkDeliveries(run: Run) {
  const rules = run.plan.rules.filter(({ kind }) => ['plain', 'changed', 'throttle', 'memory'].includes(kind));
  const isBlocked =
    run.plan.maxQueue &&
    mayWaitForEver(
      run,
      run.plan.services.map(({ name }) => name),
    );
  if (run.broker.owed > 0) return isBlocked ? [] : [`${run.broker.owed} messages are not acknowledged`];
  return [
    ...rules.flatMap((rule) =>
      rule.kind === 'throttle'
        ? checkThrottle(run, rule)
        : audiencesOf(rule).flatMap((targets) => checkCounts(run, rule, targets)),
    ),
    ...checkOrder(run, rules),
    ...checkPayloads(run),
  ];
}
