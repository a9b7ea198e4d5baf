import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Observed } from '../observed.js';
import type { StatusReport, TargetReport } from '../reports.js';
import { statusReport } from '../snapshot.js';

/** The values of the labels in their order, and then the metric's. */
type Sample = [...labels: string[], value: number];

interface Metric {
  help: string;
  labels?: string[];
  read(status: StatusReport, daemon: Observed): Sample[];
}

function byTarget(help: string, of: (target: TargetReport, now: number) => number): Metric {
  return { help, labels: ['target'], read: ({ targets, time }) => targets.map((one) => [one.target, of(one, time)]) };
}

// Labels come from the configuration and from fixed sets, never from messages.
const METRICS: Record<string, Metric> = {
  messages_received_total: { help: 'Messages from the broker.', read: ({ messages }) => [[messages.received]] },
  messages_refused_total: {
    help: 'Messages that no rule saw: over max_payload, or QoS 0 while the queue was full.',
    labels: ['reason'],
    read: ({ messages }) => [
      ['max_payload', messages.tooLarge],
      ['queue_full', messages.droppedWhileFull],
    ],
  },
  rule_matches_total: {
    help: 'Messages whose topic matched a rule.',
    labels: ['rule'],
    read: ({ rules }) => rules.map(({ name, matched }) => [name, matched]),
  },
  rule_drops_total: {
    help: 'Messages that a step of a rule stopped.',
    labels: ['rule', 'reason'],
    read: ({ rules }) =>
      rules.flatMap(({ name, dropped }) => Object.entries(dropped).map((drop): Sample => [name, ...drop])),
  },
  rule_broken_json_total: {
    help: 'Payloads that look like JSON and are none.',
    labels: ['rule'],
    read: ({ rules }) => rules.flatMap(({ name, brokenJson }): Sample[] => (brokenJson ? [[name, brokenJson]] : [])),
  },
  deliveries_total: {
    help: 'Sends by outcome, and messages given up as dead or dropped.',
    labels: ['target', 'outcome'],
    read: ({ targets }) =>
      targets.flatMap(({ target, counts }) => Object.entries(counts).map((count): Sample => [target, ...count])),
  },
  dead_letters_expired_total: {
    help: 'Dead letters deleted for their age or size.',
    read: (_, { instance }) => [[instance.core.dispatcher.capacity.expiredLetters]],
  },
  backlog_messages: byTarget('Messages that wait for a target.', ({ backlog }) => backlog),
  backlog_bytes: byTarget('Their size in the journal.', ({ bytes }) => bytes),
  backlog_oldest_age_seconds: byTarget(
    'How long the oldest has waited.',
    ({ oldest }, now) => Math.max(0, now - (oldest ?? now)) / 1000,
  ),
  dead_letters: byTarget('Dead letters that are kept.', ({ deadLetters }) => deadLetters),
  target_up: byTarget('0 while a target is unavailable.', ({ downSince }) => Number(downSince === undefined)),
  alerts_firing: { help: 'Alerts that are firing.', read: ({ alertCount }) => [[alertCount]] },
  broker_connected: { help: '1 while connected and subscribed.', read: ({ broker }) => [[Number(broker.connected)]] },
  journal_writable: {
    help: '0 while the journal cannot be written.',
    read: (_, { instance }) => [[Number(!instance.core.journal.problem)]],
  },
};

const DELIVERY_BUCKETS = [0.002, 0.01, 0.05, 0.25, 1, 5, 30, 300, 3600];

/** Returns what a scrape gets. The daemon's own plain counters are copied in only then. */
export function createMetrics(daemon: Observed): () => Promise<{ type: string; text: string }> {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const copied = Object.entries(METRICS).map(([name, { help, labels: labelNames = [], read }]) => {
    const Kind = name.endsWith('_total') ? Counter : Gauge;
    return { read, metric: new Kind({ name: `mqttwarn_${name}`, help, labelNames, registers }) };
  });
  const deliveryTime = new Histogram({
    name: 'mqttwarn_delivery_duration_seconds',
    help: 'From the arrival of a message until its target has it.',
    labelNames: ['target'],
    buckets: DELIVERY_BUCKETS,
    registers,
  });
  daemon.instance.shared.targetRecords.onDelivered = (target, milliseconds) =>
    deliveryTime.observe({ target }, Math.max(0, milliseconds) / 1000);

  return async () => {
    const status = statusReport(daemon);
    for (const { metric, read } of copied) {
      metric.reset();
      for (const sample of read(status, daemon))
        metric.labels(...sample.slice(0, -1).map(String)).inc(Number(sample.at(-1)));
    }
    return { type: registry.contentType, text: await registry.metrics() };
  };
}
