// The names of tables and their records are written to users' disks. A new field must be optional. A record that
// changes its meaning needs a new kind, or a step in upgrade.ts.

export type TableKind =
  | 'alert'
  | 'silence'
  | 'alert-ids'
  | 'notified'
  | 'changed'
  | 'throttle'
  | 'last'
  | 'latest'
  | 'readers'
  | 'previous'
  | 'span'
  | 'span-chunks'
  | 'merge'
  | 'window'
  | 'digest'
  | 'digest-rows'
  | 'timeout'
  | 'sparkplug-births'
  | 'sparkplug-sequences'
  | 'cron'
  | 'function'
  | 'mutes'
  | 'presence'
  | 'topics';

const PREFIX = 'rules:';

/** `basis` is the options that give the records their meaning. When one of them is edited, the rule starts afresh. */
export function tableName(kind: TableKind, rule = '', ...basis: (string | undefined)[]): string {
  return PREFIX + JSON.stringify([kind, rule, ...basis]);
}

/** Undefined for a table that is not part of the rules' state. */
export function readTableName(name: string): { kind: string; rule: string; basis: string[] } | undefined {
  if (!name.startsWith(PREFIX)) return undefined;
  const [kind, rule, ...basis] = JSON.parse(name.slice(PREFIX.length)) as [string, string, ...string[]];
  return { kind, rule, basis };
}

/** A number as part of a key, so that keys sort as their numbers do. */
export function sortable(number: number): string {
  return String(number).padStart(10, '0');
}
