import type { FailoverEvent } from '../../base/reporter.js';
import { closest } from '../../base/suggest.js';
import type { Configuration } from '../../config/configuration.js';
import type { Section } from '../../config/section.js';
import type { QoS } from '../../message/message.js';
import { TopicIndex } from '../../message/topics.js';
import { compileCron } from '../cron.js';
import { isStateful, type Pipeline } from '../step.js';
import type { CompileContext } from './draft.js';
import { readEvents } from './failover.js';
import { warnOfLoop } from './loops.js';
import { readPattern } from './pattern.js';
import { compileRule, type Rule } from './rule.js';

const SHORTEST_TIMETABLE_MS = 60_000;

/** The topic of one rule. */
export interface RulePattern {
  rule: string;
  /** As written. */
  pattern: string;
  /** What to subscribe to, with any `$share/GROUP/`. */
  subscription: string;
  filter: string;
  qos: QoS;
  /** False also if they have `srv.state`, which outlasts their loading, so that they need no retained message again. */
  usesFunctions: boolean;
}

/** The rules of one configuration. It holds no state, so any number of engines can run it. */
export interface RuleSet {
  /** In file order, and then `failover`. */
  names: string[];
  patterns: RulePattern[];
  /** The topics that `last()` and `age()` ask for. */
  lookups: { rule: string; filter: string; qos: QoS }[];
  /** True if retained messages are only for those. */
  skipsRetained: boolean;
  pipelines: Pipeline[];
  failover: { pipeline: Pipeline; events: readonly FailoverEvent[] } | undefined;
  /** The shortest `silent_for`, `timeout` or `window` by own times, in milliseconds, or Infinity. */
  shortestSilence: number;
  /** In file order. With `share`, only the rules of that shared subscription or, for the empty text, of none. */
  match(topic: string, share?: string): Pipeline[];
}

/** They share steps, and timers go through the last one that has their table. */
function pipelinesOf({ listener, watchdog, main }: Rule): Pipeline[] {
  return [listener?.pipeline, watchdog, main].filter((pipeline) => pipeline !== undefined);
}

/** In a group, only the owner can tell whether a rule that remembers has stopped a message. */
function markFollowers(rules: readonly Rule[]): void {
  const stoppers = new TopicIndex<true>();
  for (const { pattern, main } of rules) {
    if (!pattern) continue;
    if (stoppers.match(pattern.filter).length > 0) main.followsState = true;
    if (main.stops && (main.followsState || main.select.some(({ tables }) => tables)))
      stoppers.add(pattern.filter, true);
  }
}

/** The spans that are measured in time in which the daemon can hear. */
function silencesOf({ options: { silent_for, timeout, window }, section }: Rule): number[] {
  const hasOwnTimes = window && (section.options.has('time') || section.options.has('decode'));
  return [silent_for, timeout, hasOwnTimes && (window.duration ?? SHORTEST_TIMETABLE_MS)].flatMap((span) => span || []);
}

function hasTargets(section: Section, { diagnostics }: CompileContext): boolean {
  if (section.options.has('targets') || section.options.has('notify')) return true;
  // A rule that only keeps messages from later rules needs none.
  if (section.options.has('stop')) return true;
  const near = closest('targets', section.options.keys());
  const fix = near === undefined ? 'add targets = … or notify = …' : `write targets for ${near}`;
  diagnostics.warn(section.place, `[${section.name}] is off, because it has no targets`, fix);
  return false;
}

function warnOfUnsharedState(
  section: Section,
  pipelines: Pipeline[],
  { configuration, diagnostics }: CompileContext,
): void {
  const { share_group, state_url } = configuration.settings;
  if (!share_group || state_url || !pipelines.some(isStateful)) return;
  const message = `each instance of the group runs [${section.name}] with a state and timers of its own`;
  diagnostics.warn(section.place, message, 'add state_url = redis://… to [defaults]');
}

function patternOf({ section, pattern, options, main }: Rule, usual: QoS): RulePattern[] {
  if (!pattern) return [];
  const { source, subscription, filter } = pattern;
  const calls = [...main.select, ...main.act].filter(({ callsFunction }) => callsFunction);
  const usesFunctions = calls.length > 0 && !calls.some(({ tables }) => tables);
  return [{ rule: section.name, pattern: source, subscription, filter, qos: options.qos ?? usual, usesFunctions }];
}

/** What is wrong goes into the diagnostics. The result is fit to run only if they hold no error. */
export async function compileRules(
  configuration: Configuration,
  given: Omit<CompileContext, 'configuration' | 'formats'>,
): Promise<RuleSet> {
  const context: CompileContext = { ...given, configuration, formats: new Map() };
  const { diagnostics } = context;
  const rules: Rule[] = [];
  for (const section of configuration.rules) {
    if (!hasTargets(section, context)) continue;
    const pattern = readPattern(section, diagnostics);
    const rule = await compileRule(section, pattern, context);
    warnOfLoop(rule, context);
    warnOfUnsharedState(section, pipelinesOf(rule), context);
    if (pattern) rules.push(rule);
  }

  let failover: RuleSet['failover'];
  if (configuration.failover && hasTargets(configuration.failover, context)) {
    const rule = await compileRule(configuration.failover, undefined, context);
    failover = { pipeline: rule.main, events: readEvents(rule.section, diagnostics) };
    rules.push(rule);
  }

  markFollowers(rules);
  const pipelines = rules.flatMap(pipelinesOf);
  if (configuration.cron) {
    const cron = compileCron(configuration.cron, context);
    warnOfUnsharedState(configuration.cron, [cron], context);
    pipelines.push(cron);
  }

  const silences = rules.flatMap(silencesOf);
  const { qos, skipretained } = configuration.settings;
  return {
    names: rules.map(({ section }) => section.name),
    patterns: rules.flatMap((rule) => patternOf(rule, qos)),
    lookups: rules.flatMap(({ section, options, listener }) =>
      (listener?.filters ?? []).map((filter) => ({ rule: section.name, filter, qos: options.qos ?? qos })),
    ),
    skipsRetained: skipretained,
    pipelines,
    failover,
    shortestSilence: silences.reduce((shortest, period) => Math.min(shortest, period), Number.POSITIVE_INFINITY),
    match: matcher(rules),
  };
}

function matcher(rules: readonly Rule[]): RuleSet['match'] {
  const index = new TopicIndex<{ position: number; share: string; pipelines: Pipeline[] }>();
  for (const [position, rule] of rules.entries()) {
    const { pattern, watchdog, main, listener } = rule;
    const pipelines = watchdog ? [watchdog, main] : [main];
    if (pattern) index.add(pattern.filter, { position, share: pattern.share, pipelines });
    if (!listener) continue;
    const listening = { position: position + 0.5, share: '', pipelines: [listener.pipeline] };
    for (const filter of listener.filters) index.add(filter, listening);
  }
  return (topic, share) => {
    const found = share === undefined ? index.match(topic) : index.match(topic).filter((one) => one.share === share);
    if (found.length <= 1) return found[0]?.pipelines ?? [];
    return [...new Set(found)].sort((a, b) => a.position - b.position).flatMap(({ pipelines }) => pipelines);
  };
}
