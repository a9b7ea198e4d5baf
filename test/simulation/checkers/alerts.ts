// For each key, firing and resolved alternate and end in the state of the last message, and resolved reaches exactly
// those who got the firing.
import type { RulePlan } from '../plan.js';
import type { Run } from '../run.js';
import type { Arrival } from '../targets.js';
import { deadLines, groupBy, hasDropped, judgedBy, mayWaitForEver, type Seen } from './expected.js';

/** The messages at which an alert without `for` fires and clears, by turns. */
function transitions(rule: RulePlan, seen: Seen[]) {
  const found: Seen[] = [];
  for (const one of seen) {
    const clears = rule.until ? one.v < 0 : one.v <= 0;
    if (found.length % 2 === 0 ? one.v > 0 : clears) found.push(one);
  }
  return found;
}

/** Undefined where that depends on how long a condition has held. */
function endsFiring(rule: RulePlan, seen: Seen[]) {
  if (rule.kind === 'silence') return true;
  const last = seen.findLast(({ v }) => v !== undefined)?.v;
  if (rule.for && rule.until && last === 0) return undefined;
  return transitions(rule, seen).length % 2 === 1;
}

/** What one target has heard of one key, without the deliveries that were only sent again. */
function distinct(arrivals: Arrival[]) {
  return [...new Map(arrivals.toReversed().map((arrival) => [arrival.identity, arrival])).values()].sort(
    (a, b) => arrivals.indexOf(a) - arrivals.indexOf(b),
  );
}

function checkAlternation(rule: RulePlan, heard: Arrival[], what: string) {
  const wrong = heard.find(({ kind }, index) => {
    const before = heard[index - 1]?.kind ?? 'resolved';
    return kind === before && !(kind === 'firing' && rule.repeat);
  });
  return wrong ? [`${what}: ${wrong.kind} ${wrong.seq} is out of turn`] : [];
}

function checkKey(run: Run, rule: RulePlan, key: string, seen: Seen[]) {
  const { history } = run;
  const isOwn = (line: { rule: string; key: string }) => line.rule === rule.name && line.key === key;
  const [arrivals, dead] = [run.targets.arrivals.filter(isOwn), deadLines(run).filter(isOwn)];
  const isBroadcast = rule.strategies.every((strategy) => strategy === 'broadcast');
  const hasFallback = rule.strategies.includes('fallback');
  const isFiring = endsFiring(rule, seen);
  const problems: string[] = [];
  let isAnyoneTold = false;

  for (const target of rule.targets) {
    const what = `[${rule.name}] ${key} at ${target}`;
    const all = arrivals.filter((arrival) => arrival.target === target);
    const heard = distinct(all);
    const ownDead = dead.filter((letter) => letter.target === target);
    isAnyoneTold ||= heard.at(-1)?.kind === 'firing';
    // A digest is a log of lines, and goes to one target as a whole.
    if (rule.digest && (!isBroadcast || ownDead.length > 0)) continue;
    // The daemon cannot know of a firing that has arrived after all, and gone on to a fallback or the dead letters.
    if (all.some((arrival) => history.isInDoubt(arrival)) && (hasFallback || ownDead.length > 0)) continue;
    if (ownDead.some(({ kind }) => kind === 'resolved') || history.mayEvaluateTwice) {
      if (ownDead.length > 0 || history.fullDisks.length > 0) continue;
    } else if (rule.strategies[0] === rule.strategies[1]) problems.push(...checkAlternation(rule, heard, what));
    if (isFiring === false && all.at(-1)?.kind === 'firing') problems.push(`${what} is left firing`);
  }

  const isWhole = dead.length === 0 && !rule.throttle;
  if (isFiring && isWhole && !isAnyoneTold && !(rule.digest && !isBroadcast)) {
    problems.push(`[${rule.name}] ${key} is firing, and no target knows`);
  }
  const isPunctual =
    rule.kind === 'alert' && !rule.for && !rule.repeat && !rule.hasHours && !history.muted.has(rule.name);
  if (isPunctual && isWhole && !history.mayEvaluateTwice) {
    const wanted = transitions(rule, seen).map(
      ({ seq, index }, at) => `${at % 2 ? 'resolved' : 'firing'} ${seq}.${index}`,
    );
    for (const targets of isBroadcast ? rule.targets.map((target) => [target]) : [rule.targets]) {
      const got = arrivals
        .filter(({ target }) => targets.includes(target))
        .map(({ kind, seq, more }) => `${kind} ${seq}.${more[0]}`);
      const odd = [...wanted.filter((one) => !got.includes(one)), ...got.filter((one) => !wanted.includes(one))];
      if (odd.length > 0) problems.push(`[${rule.name}] ${key} at ${targets}: missing or extra: ${odd}`);
    }
  }
  return problems;
}

export function checkAlerts(run: Run) {
  if (hasDropped(run) || run.broker.owed > 0) return [];
  // Only the clock tells whether a message that has waited at another owner is older than its key's state.
  if (run.history.mayBeLate && run.history.wasSetBack) return [];
  const rules = run.plan.rules.filter(
    ({ kind, targets }) => ['alert', 'silence'].includes(kind) && !mayWaitForEver(run, targets),
  );
  return rules.flatMap((rule) =>
    [...groupBy(judgedBy(run.plan, rule), ({ key }) => key)].flatMap(([key, seen]) => checkKey(run, rule, key, seen)),
  );
}
