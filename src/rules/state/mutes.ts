import type { Memory } from '../step.js';
import { scopeName } from './scopes.js';
import type { Store, Timed } from './store.js';

export interface Mute extends Timed {
  until: number;
}

/** Keyed by the rule's name. */
export const MUTES: Memory<Mute> = {
  scope: scopeName('mutes'),
  due: ({ until }) => until,
  wake(rule, _mute, run) {
    run.forget(MUTES, rule);
    return [];
  },
};

/** In the past for a rule that is not muted. */
export function mutedUntil(store: Store, rule: string): number {
  return store.get<Mute>(MUTES.scope, rule)?.until ?? 0;
}
