// Scopes and their records are written to users' disks. A new field must be optional; a record that changes its
// meaning gets a new kind, and the old one is then dropped at the first start.

export type ScopeKind =
  | 'alert'
  | 'silence'
  | 'told'
  | 'changed'
  | 'throttle'
  | 'digest'
  | 'digest-lines'
  | 'timeout'
  | 'cron'
  | 'mutes'
  | 'presence';

const PREFIX = 'rules:';

/** `basis` is the options that give the records their meaning. When one of them is edited, the rule starts afresh. */
export function scopeName(kind: ScopeKind, rule = '', ...basis: (string | undefined)[]): string {
  return PREFIX + JSON.stringify([kind, rule, ...basis]);
}

/** Undefined for a scope that is not one of `scopeName`. */
export function readScopeName(scope: string): { kind: string; rule: string } | undefined {
  if (!scope.startsWith(PREFIX)) return undefined;
  const [kind, rule] = JSON.parse(scope.slice(PREFIX.length)) as [string, string];
  return { kind, rule };
}
