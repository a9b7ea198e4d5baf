import type { State } from '../state/state.js';
import type { StateRecord } from '../state/table.js';
import { tableName } from '../state/table-names.js';

/** The table of mutes, keyed by the rule's name. */
export const MUTES = tableName('mutes');

export interface Mute extends StateRecord {
  until: number;
}

/** In the past for a rule that is not muted. */
export function mutedUntil(state: State, rule: string): number {
  return state.get<Mute>(MUTES, rule)?.until ?? 0;
}
