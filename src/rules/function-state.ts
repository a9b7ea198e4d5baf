// Where the `srv.state` of a rule or of a `[cron]` function is kept.
import { checkStateSize, EMPTY_STATE, type StateText } from '../functions/state.js';
import type { StateRecord } from '../state/table.js';
import { tableName } from '../state/table-names.js';
import type { RuleTable } from './step.js';

export const STATE_KEY = 'state';

export interface SavedState extends StateRecord {
  json: StateText;
}

/** `task` is the name of a `[cron]` function. An edit of the rule or its functions leaves the state as it is. */
export function functionStateTable(rule: string, ...task: string[]): RuleTable<SavedState> {
  return { name: tableName('function', rule, ...task), boundsItself: true };
}

export function stateIn(saved: SavedState | undefined): StateText {
  return saved?.json ?? EMPTY_STATE;
}

/** The record for what a function has left, or undefined if that is what it was given. Throws if it is too large. */
export function changedState(given: StateText, left: StateText | undefined, at: number): SavedState | undefined {
  if (left === undefined || left === given) return undefined;
  checkStateSize(left);
  return { at, json: left };
}
