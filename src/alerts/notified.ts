import type { Delivery } from '../message/delivery.js';
import type { State } from '../state/state.js';
import type { StateRecord } from '../state/table.js';
import { tableName } from '../state/table-names.js';

const NO_KEYS: readonly string[] = [];

/** What the targets know of one alert key. Each entry is a target's queue with the id of a firing. */
export interface NotifiedRecord extends StateRecord {
  /** The firing has arrived, and its end has not. */
  got?: Record<string, number> | undefined;
  /** The firing is a dead letter. */
  dead?: Record<string, number> | undefined;
}

/** Tells the alerts of a delivery from all others. */
export function alertKeysOf({ rule, alerts }: Delivery): readonly string[] {
  return alerts ? alerts.map(({ key }) => `${rule}\n${key}`) : NO_KEYS;
}

/** The queues of the targets that have got a firing. */
export function notifiedTargets(state: State, rule: string, key: string, id: number): string[] {
  const { got = {} } = state.get<NotifiedRecord>(tableName('notified', rule), key) ?? {};
  return Object.keys(got).filter((target) => got[target] === id);
}

/** Hears the outcomes of alerts' deliveries, and so knows which targets really got a firing. */
export class Notified {
  /** The names of the tables, by rule. */
  readonly #tables = new Map<string, string>();

  constructor(private readonly state: State) {}

  delivered(delivery: Delivery): void {
    this.#note(delivery, 'got');
  }

  died(delivery: Delivery): void {
    this.#note(delivery, 'dead');
  }

  /**
   * What a target is owed of a `resolved`. It becomes a dead letter beside a firing that is one, so that resending
   * both leaves the target right. A target that has heard of a later firing is owed nothing.
   */
  owes({ rule, target, alerts = [], resent }: Delivery): 'delivery' | 'dead letter' | 'nothing' {
    const [{ key, id } = { key: '', id: 0 }] = alerts;
    const { got, dead } = this.state.get<NotifiedRecord>(this.#tableOf(rule), key) ?? {};
    const known = got?.[target];
    if (known !== undefined) return known <= id ? 'delivery' : 'nothing';
    if (resent !== undefined) return 'delivery';
    return dead?.[target] === id ? 'dead letter' : 'nothing';
  }

  #tableOf(rule: string): string {
    if (!this.#tables.has(rule)) this.#tables.set(rule, tableName('notified', rule));
    return this.#tables.get(rule) as string;
  }

  #note({ rule, target, alerts = [] }: Delivery, outcome: 'got' | 'dead'): void {
    const table = this.#tableOf(rule);
    for (const { key, id, resolved } of alerts) {
      const record = this.state.get<NotifiedRecord>(table, key);
      const lists = { got: record?.got ?? {}, dead: record?.dead ?? {} };
      if ((lists.dead[target] ?? id) <= id) delete lists.dead[target];
      if (!resolved) lists[outcome][target] = Math.max(lists[outcome][target] ?? id, id);
      else if (outcome === 'got' && (lists.got[target] ?? id) <= id) delete lists.got[target];
      const [got, dead] = [lists.got, lists.dead].map((list) => (Object.keys(list).length > 0 ? list : undefined));
      if (got || dead) this.state.set<NotifiedRecord>(table, key, { at: Date.now(), got, dead });
      else this.state.delete(table, key);
    }
  }
}
