// `spBv1.0/GROUP/TYPE/NODE[/DEVICE]`, also behind the prefix of a bridge.

const TOPIC =
  /^((?:.*\/)?spBv1\.0\/[^/]+)\/(?:N(BIRTH|DATA|DEATH|CMD)\/([^/]+)|D(BIRTH|DATA|DEATH|CMD)\/([^/]+)\/([^/]+))$/s;
const HOST_STATE = /(?:^|\/)spBv1\.0\/STATE\/[^/]+$/;

export interface SparkplugTopic {
  /** All that comes before the type. */
  group: string;
  kind: 'BIRTH' | 'DATA' | 'DEATH' | 'CMD';
  node: string;
  device: string | undefined;
}

/** Undefined for the state of a host application. Throws for a topic that is not Sparkplug's. */
export function readTopic(topic: string): SparkplugTopic | undefined {
  const match = TOPIC.exec(topic);
  if (!match && HOST_STATE.test(topic)) return undefined;
  if (!match) throw new Error('the topic is not spBv1.0/GROUP/TYPE/NODE[/DEVICE]');
  const [, group = '', nodeKind, nodeAlone, deviceKind, node = nodeAlone ?? '', device] = match;
  return { group, kind: (nodeKind ?? deviceKind) as SparkplugTopic['kind'], node, device };
}

export function writeTopic({ group, kind, node, device }: SparkplugTopic): string {
  return device === undefined ? `${group}/N${kind}/${node}` : `${group}/D${kind}/${node}/${device}`;
}

/** What a subscription gets of a node's messages. */
export function coverageOf(filter: string): { hasBirths: boolean; hasAll: boolean } {
  const levels = filter.split('/');
  const [, , type = '#', , device] = levels.slice(Math.max(levels.indexOf('spBv1.0'), 0));
  const hasAnyType = type === '+' || type === '#';
  return {
    hasBirths: !/^[ND]DATA$/.test(type),
    hasAll: hasAnyType && levels.at(-1) === '#' && (device ?? '#') === '#',
  };
}
