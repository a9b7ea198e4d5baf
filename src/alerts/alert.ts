import type { StoredData } from '../message/codec.js';
import type { State } from '../state/state.js';
import type { StateRecord } from '../state/table.js';
import { readTableName } from '../state/table-names.js';
import { notifiedTargets } from './notified.js';

const HISTORY_LENGTH = 8;

/**
 * `held` is firing, but waits for the rule's hours or the end of a mute to say so. A clear alert has a record only in
 * a group, which must know how recent its last message is.
 */
export type AlertPhase = 'clear' | 'pending' | 'held' | 'firing';

/** One key of a rule with an alert. `at` is when it entered its phase, or was last repeated. */
export interface AlertRecord extends StateRecord {
  phase: AlertPhase;
  /** Of the latest message. */
  data?: StoredData | undefined;
  /** In a group: when the latest message arrived. */
  seen?: number | undefined;
  /** When it began to fire. */
  since?: number | undefined;
  /** Of this firing. */
  id?: number | undefined;
  /** Where the firing was sent: for each delivery, its target and then its fallbacks. `resolved` goes the same ways. */
  routes?: string[][] | undefined;
  /** The latest phases since it began to fire, each with when it was entered. A repeat enters `firing` again. */
  history?: [phase: AlertPhase, time: number][] | undefined;
}

/** An alert that is firing, as operators see it. Times are in milliseconds since 1970. */
export interface Alert {
  id: number;
  rule: string;
  key: string;
  state: 'held' | 'firing';
  since: number;
  /** The queues of the targets that have got it. */
  notified: string[];
  history: { state: AlertPhase; time: number }[];
}

/** It has all properties from the start, since a copy that adds one is many times slower. */
export function pending(at: number): AlertRecord {
  const none = undefined;
  return { at, phase: 'pending', data: none, seen: none, since: none, id: none, routes: none, history: none };
}

/** The record after it has begun to fire, or fired again. */
export function fired<R extends AlertRecord>(record: R, phase: 'held' | 'firing', time: number, id: number): R {
  const before = record.history ?? (record.at < time ? [[record.phase, record.at]] : []);
  const history = [...before, [phase, time]].slice(-HISTORY_LENGTH);
  return { ...record, at: time, phase, id, since: record.since ?? time, history };
}

export function isAlertTable(name: string): boolean {
  return ['alert', 'silence'].includes(readTableName(name)?.kind ?? '');
}

/** How many alerts are firing, and the newest of them. */
export function firingAlerts(state: State, limit: number): { count: number; newest: Alert[] } {
  const firing: { table: string; key: string; since: number }[] = [];
  for (const table of state.tables().filter(isAlertTable)) {
    for (const [key, { since }] of state.records<AlertRecord>(table)) {
      if (since !== undefined) firing.push({ table, key, since });
    }
  }
  const shown = firing.sort((a, b) => b.since - a.since).slice(0, limit);
  const newest = shown.map(({ table, key, since }): Alert => {
    const { id = 0, phase, history = [] } = state.get<AlertRecord>(table, key) ?? {};
    const rule = readTableName(table)?.rule ?? '';
    return {
      id,
      rule,
      key,
      state: phase === 'held' ? 'held' : 'firing',
      since,
      notified: notifiedTargets(state, rule, key, id),
      history: history.map(([entered, time]) => ({ state: entered, time })),
    };
  });
  return { count: firing.length, newest };
}
