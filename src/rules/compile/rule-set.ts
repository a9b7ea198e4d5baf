import type { FailoverEvent } from '../../base/reporter.js';
import type { Configuration } from '../../config/configuration.js';
import type { Section } from '../../config/section.js';
import { closest } from '../../config/suggest.js';
import type { QoS } from '../../message/message.js';
import { TopicIndex } from '../../message/topics.js';
import { compileCron } from '../cron.js';
import { isStateful, type Pipeline } from '../step.js';
import type { CompileContext } from './draft.js';
import { readEvents } from './failover.js';
import { warnOfLoop } from './loops.js';
import { readPattern } from './pattern.js';
import { compileRule, type Rule } from './rule.js';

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
  pipelines: Pipeline[];
  failover: { pipeline: Pipeline; events: readonly FailoverEvent[] } | undefined;
  /** The shortest `silent_for` or `timeout` in milliseconds, or Infinity. */
  shortestSilence: number;
  /** In file order. With `share`, only the rules of that shared subscription or, for the empty text, of none. */
  match(topic: string, share?: string): Pipeline[];
}

function pipelinesOf({ watchdog, main }: Rule): Pipeline[] {
  return watchdog ? [watchdog, main] : [main];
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

  const pipelines = rules.flatMap(pipelinesOf);
  if (configuration.cron) {
    const cron = compileCron(configuration.cron, context);
    warnOfUnsharedState(configuration.cron, [cron], context);
    pipelines.push(cron);
  }

  const silences = rules.flatMap(({ options }) => [options.silent_for || [], options.timeout || []].flat());
  return {
    names: rules.map(({ section }) => section.name),
    patterns: rules.flatMap((rule) => patternOf(rule, configuration.settings.qos)),
    pipelines,
    failover,
    shortestSilence: silences.reduce((shortest, period) => Math.min(shortest, period), Number.POSITIVE_INFINITY),
    match: matcher(rules),
  };
}

function matcher(rules: readonly Rule[]): RuleSet['match'] {
  const index = new TopicIndex<{ position: number; share: string; pipelines: Pipeline[] }>();
  for (const [position, rule] of rules.entries()) {
    const { pattern } = rule;
    if (pattern) index.add(pattern.filter, { position, share: pattern.share, pipelines: pipelinesOf(rule) });
  }
  return (topic, share) => {
    const found = share === undefined ? index.match(topic) : index.match(topic).filter((one) => one.share === share);
    if (found.length <= 1) return found[0]?.pipelines ?? [];
    return found.sort((a, b) => a.position - b.position).flatMap(({ pipelines }) => pipelines);
  };
}
