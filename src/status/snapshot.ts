import { version } from '../base/package.js';
import type { Observed } from './observed.js';
import { backlogReports, type Queues } from './queue.js';
import type { AlertReport, RuleReport, StatusReport, TargetReport } from './reports.js';

const SHOWN_ALERTS = 200;

export function queuesOf(daemon: Observed): Queues {
  const { core, group } = daemon.instance;
  return {
    journal: core.journal,
    deadLetters: core.deadLetters,
    dispatchers: () => [core.dispatcher, ...(group?.cores ?? []).map(({ dispatcher }) => dispatcher)],
    targets: () => daemon.setup.targets.all,
  };
}

/** What `/healthz` complains of: why messages are missed, or cannot be made safe. */
export function problemsOf({ instance: { input, core, group }, mask }: Observed): string[] {
  const problems = [
    ...input.status.problems,
    core.journal.problem && `The journal cannot be written: ${core.journal.problem}`,
    ...(group?.problems ?? []),
  ];
  return problems.flatMap((problem) => (problem ? mask(problem) : []));
}

function warningsOf({ instance: { input, cores }, folder, mask }: Observed): string[] {
  const warnings = [
    !folder && 'The journal is only in memory',
    ...input.status.warnings,
    ...cores.flatMap(({ dispatcher: { capacity, queues, names } }) => [
      capacity.isFull && !capacity.isPaused && 'The queue is full, so the oldest messages are dropped',
      ...[...queues]
        .filter(([, queue]) => queue.isOrphaned)
        .map(
          ([name]) =>
            `${names.label(name)} has left the configuration, and the dead letters cannot hold all its messages`,
        ),
    ]),
  ];
  return warnings.flatMap((warning) => (warning ? mask(warning) : []));
}

function ruleReports({ instance: { core, shared }, setup: { rules } }: Observed): RuleReport[] {
  const mutes = core.engine.mutes();
  const topics = new Map(rules.patterns.map(({ rule, pattern }) => [rule, pattern]));
  return rules.names.map((name) => {
    const { matched, dropped, brokenJson } = shared.activity.countersOf(name);
    return {
      name,
      topic: topics.get(name),
      matched,
      dropped: { ...dropped },
      brokenJson,
      mutedUntil: mutes.get(name)?.until,
    };
  });
}

/** The configured targets, and any other that has been used or still has something in the journal. */
export function targetReports(daemon: Observed): TargetReport[] {
  const { targetRecords } = daemon.instance.shared;
  const backlogs = backlogReports(queuesOf(daemon));
  const labels = new Set([
    ...daemon.setup.targets.all.map(({ label }) => label),
    ...backlogs.keys(),
    ...targetRecords.labels(),
  ]);
  return Array.from(labels, (target) => ({
    ...(backlogs.get(target) ?? { target, backlog: 0, bytes: 0, deadLetters: 0 }),
    ...targetRecords.of(target),
  }));
}

function alertReports({ instance, mask }: Observed): Pick<StatusReport, 'alerts' | 'alertCount'> {
  const { count, newest } = instance.alerts(SHOWN_ALERTS);
  const alerts = newest.map(
    (alert): AlertReport => ({
      ...alert,
      key: mask(alert.key),
      held: alert.state === 'held',
      notified: alert.notified.map((queue) => instance.core.dispatcher.names.label(queue)),
    }),
  );
  return { alerts, alertCount: count };
}

export function statusReport(daemon: Observed): StatusReport {
  const { instance, settings, startedAt } = daemon;
  const { input, core, cores, group } = instance;
  const { isConnected: connected, since } = input.status;
  const isPaused = cores.some(({ dispatcher }) => dispatcher.capacity.isPaused);
  return {
    version,
    time: Date.now(),
    startedAt,
    problems: [...problemsOf(daemon), ...(isPaused ? ['The queue is full, so nothing is taken in'] : [])],
    warnings: warningsOf(daemon),
    broker: { address: input.link.address, clientId: settings.clientid, connected, since },
    owner: group?.news?.owner,
    messages: instance.counts,
    queue: {
      bytes: cores.reduce((sum, { dispatcher }) => sum + dispatcher.backlogs.bytes, 0),
      maxBytes: core.dispatcher.capacity.limits.max_queue,
      folder: daemon.folder?.path,
    },
    rules: ruleReports(daemon),
    targets: targetReports(daemon),
    ...alertReports(daemon),
  };
}
