import { version } from '../base/package.js';
import type { Observed } from './observed.js';
import { laneReport, queuedTargets } from './queue.js';
import type { RuleReport, StatusReport, TargetReport } from './reports.js';

const SHOWN_ALERTS = 200;

/** What `/healthz` complains of. */
export function problemsOf({ broker, storage, mask }: Observed): string[] {
  const { link } = broker;
  const problems = [
    link.problem && `The broker is not connected: ${link.problem}`,
    storage.journal.problem && `The journal cannot be written: ${storage.journal.problem}`,
  ];
  return problems.flatMap((problem) => (problem ? mask(problem) : []));
}

function warningsOf({ dispatcher, engine, storage, broker, mask }: Observed): string[] {
  const orphaned = [...dispatcher.lanes].filter(([, lane]) => lane.isOrphaned).map(([id]) => storage.journal.label(id));
  const warnings = [
    dispatcher.capacity.isFull && !isPaused(dispatcher) && 'The queue is full, so the oldest messages are dropped',
    engine.stateProblem && `Rules with state are waiting: ${engine.stateProblem}`,
    !storage.folder && 'The journal is only in memory',
    ...broker.refusedFilters.map((filter) => `The broker refused the subscription to ${filter}`),
    ...orphaned.map(
      (label) => `${label} has left the configuration, and the dead letters cannot hold all its messages`,
    ),
  ];
  return warnings.flatMap((warning) => (warning ? mask(warning) : []));
}

function isPaused({ capacity }: Observed['dispatcher']): boolean {
  return capacity.isFull && capacity.limits.when_full === 'pause';
}

function ruleReports({ engine, setup }: Observed): RuleReport[] {
  const mutes = new Map(engine.mutes().map(({ rule, until }) => [rule, until]));
  const topics = new Map(setup.rules.patterns.map(({ rule, pattern }) => [rule, pattern]));
  return Array.from(engine.counters(), ([name, { matched, dropped }]) => ({
    name,
    topic: topics.get(name),
    matched,
    dropped: { ...dropped },
    mutedUntil: mutes.get(name),
  }));
}

/** The configured targets, and any other that has been used or still has something in the journal. */
export function targetReports({ setup, storage: { journal }, dispatcher: { monitor } }: Observed): TargetReport[] {
  const ids = new Set([...setup.targets.all.map(({ id }) => id), ...queuedTargets(journal), ...monitor.targets()]);
  return Array.from(ids, (id) => ({ ...laneReport(journal, id), ...monitor.record(id) }));
}

export function statusReport(daemon: Observed): StatusReport {
  const { broker, storage, dispatcher, engine, settings, startedAt } = daemon;
  const { address, problem, since } = broker.link;
  const alerts = engine.alerts().sort((a, b) => b.since - a.since);
  return {
    version,
    time: Date.now(),
    startedAt,
    problems: [...problemsOf(daemon), ...(isPaused(dispatcher) ? ['The queue is full, so nothing is taken in'] : [])],
    warnings: warningsOf(daemon),
    broker: { address, clientId: settings.clientid, connected: !problem, since },
    messages: broker.reception.counts,
    queue: {
      bytes: storage.journal.queuedBytes,
      maxBytes: dispatcher.capacity.limits.max_queue,
      folder: storage.folder?.path,
    },
    rules: ruleReports(daemon),
    targets: targetReports(daemon),
    alerts: alerts
      .slice(0, SHOWN_ALERTS)
      .map(({ rule, key, since, held }) => ({ rule, key: daemon.mask(key), since, held })),
    alertCount: alerts.length,
  };
}
