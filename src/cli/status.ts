import { counted, formatSize } from '../base/units.js';
import { askDaemon } from '../status/control.js';
import type { RuleReport, StatusReport, TargetReport } from '../status/reports.js';
import { distance, reportOn, table } from './running.js';
import type { CommonOptions } from './shared.js';

function ruleRow({ name, matched, dropped, mutedUntil }: RuleReport): (string | number)[] {
  const drops = Object.entries(dropped).map(([reason, count]) => `${count} by ${reason}`);
  return [name, matched, drops.join(', '), distance(mutedUntil)];
}

function targetRow({
  target,
  downSince,
  counts,
  backlog,
  oldest,
  deadLetters,
  lastError,
}: TargetReport): (string | number)[] {
  const state = downSince ? `down for ${distance(downSince)}` : 'up';
  const error = lastError ? `${distance(lastError.time)} ago: ${lastError.text}` : '';
  return [target, state, counts.delivered, backlog, distance(oldest), deadLetters, counts.skipped, error];
}

function describe(status: StatusReport): string[] {
  const { version, startedAt, broker, messages, queue, problems, warnings, alerts } = status;
  const head = [
    `mqttwarn ${version}, up for ${distance(startedAt)}, ${counted(messages.received, 'message')} received`,
    ...(broker.connected ? [`Connected to ${broker.address} for ${distance(broker.since)}`] : []),
    ...(status.owner ? [`The group's stateful rules run on ${status.owner}`] : []),
    `Queue: ${formatSize(queue.bytes)} of ${formatSize(queue.maxBytes)} in ${queue.folder}`,
    ...problems,
    ...warnings,
  ];
  return [
    head.join('\n'),
    ...table(
      ['ALERT', 'KEY', 'FIRING FOR', 'NOTIFIED'],
      alerts.map(({ rule, key, since, notified }) => [rule, key, distance(since), notified.join(', ')]),
    ),
    ...table(['RULE', 'MATCHED', 'STOPPED', 'MUTED FOR'], status.rules.map(ruleRow)),
    ...table(
      ['TARGET', 'STATE', 'DELIVERED', 'WAITING', 'OLDEST', 'DEAD', 'SKIPPED', 'LAST ERROR'],
      status.targets.map(targetRow),
    ),
  ];
}

export function run(_: string[], options: CommonOptions): Promise<number> {
  return reportOn(options, (folder) => askDaemon<StatusReport>(folder, 'status', {}), describe);
}
