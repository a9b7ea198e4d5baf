// Puts into words what the limits in a broker's CONNACK mean for the daemon.
import { formatDuration, formatSize } from '../../src/base/units.js';
import { splitShare } from '../../src/message/topics.js';
import { NEVER_EXPIRES } from '../../src/service/mqtt/connect.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';

type Announced = MqttConnection['limits'];

export const NO_RETAIN =
  'The broker keeps no retained messages, so none are heard and nothing is published as retained';
export const SHARING_UNTESTED =
  'MQTT 3 does not say whether the broker has shared subscriptions, and that can be tested only through the lwt topic';

/** The problem of these filters, which begin with `$share/`, on a broker that has no shared subscriptions. */
export function describeNoSharing(filters: readonly string[]): string {
  const fix = 'remove share_group and $share/, or use a broker that has them';
  return `The broker has no shared subscriptions, so nothing is heard on ${list(filters)}: ${fix}`;
}

/** Whether the broker has announced that it takes no such filter. It would end the connection over it. */
export function isRuledOut(filter: string, limits: Announced): boolean {
  return lacksSharing(filter, limits) || lacksWildcards(filter, limits);
}

/** Why rules with these filters hear nothing. */
export function limitProblems(filters: readonly string[], limits: Announced): string[] {
  const shared = filters.filter((filter) => lacksSharing(filter, limits));
  const wild = filters.filter((filter) => lacksWildcards(filter, limits));
  const noWildcards = `The broker takes no wildcards, so nothing is heard on ${list(wild)}: write a rule for each topic`;
  return [...(shared.length > 0 ? [describeNoSharing(shared)] : []), ...(wild.length > 0 ? [noWildcards] : [])];
}

/** Where the broker keeps less than the daemon asks for. */
export function limitWarnings(limits: Announced, isPersistent: boolean, maxPayload: number): string[] {
  const { maximumQoS = 2, sessionExpiryInterval = NEVER_EXPIRES, retainAvailable, maximumPacketSize } = limits;
  const warnings: string[] = [];
  if (maximumQoS === 0) warnings.push('The broker has only QoS 0, so it keeps nothing while the daemon is away');
  if (maximumQoS === 1) warnings.push('The broker has no QoS 2, so QoS 1 is used in its place');
  if (isPersistent && sessionExpiryInterval < NEVER_EXPIRES) {
    const time = formatDuration(sessionExpiryInterval * 1000);
    warnings.push(`The broker drops the session, with its messages, when the daemon has been away for ${time}`);
  }
  if (retainAvailable === false) warnings.push(NO_RETAIN);
  if (maximumPacketSize !== undefined && maximumPacketSize < maxPayload) {
    const size = formatSize(maximumPacketSize);
    warnings.push(`The broker takes packets of at most ${size}, so a larger publication becomes a dead letter`);
  }
  return warnings;
}

function lacksSharing(filter: string, { sharedSubscriptionAvailable }: Announced): boolean {
  return sharedSubscriptionAvailable === false && splitShare(filter).share !== '';
}

function lacksWildcards(filter: string, { wildcardSubscriptionAvailable }: Announced): boolean {
  return wildcardSubscriptionAvailable === false && /[+#]/.test(filter);
}

function list(filters: readonly string[]): string {
  return filters.length > 3 ? `${filters.slice(0, 3).join(', ')} and ${filters.length - 3} more` : filters.join(', ');
}
