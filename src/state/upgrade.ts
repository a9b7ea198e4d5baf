// Brings the records of format version 1 into today's shape, whether they come from a state folder or from Redis.
import type { StateRecord } from './table.js';
import { readTableName, sortable, tableName } from './table-names.js';

/** What upgrading needs of the state. */
interface Records {
  tables(): string[];
  records<R extends StateRecord>(table: string): Iterable<[key: string, record: R]>;
  get<R extends StateRecord>(table: string, key: string): R | undefined;
  set<R extends StateRecord>(table: string, key: string, record: R): void;
  delete(table: string, key: string): void;
}

/** A `told` record listed the targets for which a firing was queued. They count as notified of a firing with id 0. */
function upgradeTold(state: Records, table: string, rule: string, [basis, kind]: string[]): void {
  const alerts = tableName(kind === 'silence' ? 'silence' : 'alert', rule, basis);
  for (const [key, { at, targets }] of state.records<StateRecord & { targets: string[] }>(table)) {
    const alert = state.get(alerts, key);
    if (alert) {
      state.set(alerts, key, { ...alert, id: 0, routes: targets.map((target) => [target]) });
      state.set(tableName('notified', rule), key, { at, got: Object.fromEntries(targets.map((one) => [one, 0])) });
    }
    state.delete(table, key);
  }
}

/** The key of a digest's line began with its number, so the lines of one digest were no range. */
function upgradeLines(state: Records, table: string, rule: string): void {
  for (const [key, line] of state.records(table)) {
    const space = key.indexOf(' ');
    state.set(tableName('digest-rows', rule), `${key.slice(space + 1)} ${sortable(Number(key.slice(0, space)))}`, line);
    state.delete(table, key);
  }
}

export function upgradeState(state: Records): void {
  for (const table of state.tables()) {
    const name = readTableName(table);
    if (name?.kind === 'told') upgradeTold(state, table, name.rule, name.basis);
    if (name?.kind === 'digest-lines') upgradeLines(state, table, name.rule);
  }
}
