import { beatFor } from '../alerts/hearing.js';
import type { RuleSet } from '../rules/compile/rule-set.js';
import type { Subscription } from './contract.js';

/** What rules need of their input. */
export interface Listening {
  subscriptions: Subscription[];
  /** How often it must make sure that it can hear. */
  beat: number;
  skipretained: boolean;
}

/** Adds the topics of `last()` to the rules' own. Those always get their retained messages. */
export function listeningOf({ lookups, skipsRetained, shortestSilence }: RuleSet, own: Subscription[]): Listening {
  return {
    subscriptions: [...own, ...lookups.map(({ filter, qos }) => ({ filter, qos, replay: true }))],
    beat: beatFor(shortestSilence),
    skipretained: skipsRetained && lookups.length === 0,
  };
}
