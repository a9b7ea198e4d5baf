// Divides a configuration's rules between the two engines of a group's instance.
import { GROUP_INBOX, inboxDelivery } from '../message/delivery.js';
import { TopicIndex } from '../message/topics.js';
import type { RuleSet } from '../rules/compile/rule-set.js';
import { isStateful, type Pipeline, pipelineId, shadowOf } from '../rules/step.js';

/** `[failover]` tells of each instance's own troubles, and must work while Redis does not. */
function isOwned(pipeline: Pipeline, { failover }: RuleSet): boolean {
  return (isStateful(pipeline) || pipeline.followsState === true) && pipeline.rule !== failover?.pipeline.rule;
}

/** Stands in for an owned pipeline, and passes its messages on to the owner through the group's inbox. */
function relayOf(pipeline: Pipeline): Pipeline {
  const { rule, auxiliary = false, isListener = false } = pipeline;
  const relay: Pipeline['act'][number] = {
    apply(item, { isSent }) {
      const note = { pipeline: pipelineId(pipeline), isSent, isDrained: !isSent };
      item.deliveries = [{ ...inboxDelivery(item.data.message, note), target: GROUP_INBOX, rule }];
      return undefined;
    },
  };
  return { rule, auxiliary, isListener, select: [], act: [relay], reach: [GROUP_INBOX] };
}

/** The rules with each pipeline replaced, as far as topics lead to it. */
function matching(rules: RuleSet, replace: (pipeline: Pipeline) => Pipeline[]): RuleSet['match'] {
  const replacements = new Map(rules.pipelines.map((pipeline) => [pipeline, replace(pipeline)]));
  return (topic, share) => rules.match(topic, share).flatMap((pipeline) => replacements.get(pipeline) ?? []);
}

function patternsOf(rules: RuleSet, pipelines: readonly Pipeline[]): RuleSet['patterns'] {
  const names = new Set(pipelines.map(({ rule }) => rule));
  return rules.patterns.filter(({ rule }) => names.has(rule));
}

/** What the owner runs. Its session takes every message, so no subscription is shared. */
export function ownedRules(rules: RuleSet): RuleSet {
  const pipelines = rules.pipelines.filter((pipeline) => isOwned(pipeline, rules));
  const match = matching(rules, (pipeline) => (isOwned(pipeline, rules) ? [pipeline] : shadowOf(pipeline)));
  const lookups = rules.lookups.filter(({ rule }) => rule !== rules.failover?.pipeline.rule);
  const patterns = patternsOf(rules, pipelines);
  // A retained message would come again at each takeover.
  return { ...rules, pipelines, patterns, lookups, skipsRetained: true, failover: undefined, match };
}

/**
 * What an instance's own session does for the stateful rules. It `relays` their messages while it still holds some from
 * before the group had an owner. Beside an older release, it `leaves` their topics to that as far as it can.
 */
export type Draining = 'no' | 'relays' | 'leaves';

/** What every instance runs. */
export function localRules(rules: RuleSet, draining: Draining): RuleSet {
  const relays = new Map(rules.pipelines.filter((one) => isOwned(one, rules)).map((one) => [one, relayOf(one)]));
  const own = patternsOf(
    rules,
    rules.pipelines.filter((pipeline) => !relays.has(pipeline)),
  );
  const index = new TopicIndex<true>();
  for (const { filter } of own) index.add(filter, true);
  // Filters that overlap are merged, and must come out as they do for the older release, or both would get a message.
  const overlapping = rules.patterns.filter(({ filter }) => index.match(filter).length > 0);
  return {
    ...rules,
    pipelines: rules.pipelines.map((pipeline) => relays.get(pipeline) ?? pipeline),
    patterns: { no: own, relays: rules.patterns, leaves: overlapping }[draining],
    lookups: rules.lookups.filter(({ rule }) => rule === rules.failover?.pipeline.rule),
    shortestSilence: Number.POSITIVE_INFINITY,
    match: matching(rules, (pipeline) => {
      const relay = relays.get(pipeline);
      return relay ? [...(draining === 'no' ? [] : [relay]), ...shadowOf(pipeline)] : [pipeline];
    }),
  };
}
