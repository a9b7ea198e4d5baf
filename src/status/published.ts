import { version } from '../base/package.js';
import type { Observed } from './observed.js';
import { targetReports } from './snapshot.js';

const UPDATE_INTERVAL_MS = 10_000;

function figures(daemon: Observed): Record<string, string | number> {
  const targets = targetReports(daemon);
  const total = (of: (target: (typeof targets)[number]) => number): number =>
    targets.reduce((sum, one) => sum + of(one), 0);
  return {
    version,
    platform: process.platform,
    'node/version': process.versions.node,
    'messages/received': daemon.instance.counts.received,
    'messages/delivered': total(({ counts }) => counts.delivered),
    'messages/waiting': total(({ backlog }) => backlog),
    'messages/dead': total(({ deadLetters }) => deadLetters),
    'targets/down': total(({ downSince }) => Number(downSince !== undefined)),
    'alerts/firing': daemon.instance.alerts(0).count,
  };
}

/** `status_publish`: keeps the main figures retained under `status_topic`. */
export class StatusPublisher {
  readonly #published = new Map<string, string>();
  readonly #timer = setInterval(() => this.#update(), UPDATE_INTERVAL_MS);

  constructor(private readonly daemon: Observed) {}

  /** For a new connection, as the broker may have forgotten them. */
  publishAll(): void {
    this.#published.clear();
    this.#update();
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #update(): void {
    const { setup, instance } = this.daemon;
    const { link } = instance.input;
    const { status_publish, status_topic } = setup.configuration.settings;
    if (!status_publish || link.problem) return;
    const changed = Object.entries(figures(this.daemon))
      .map(([name, value]) => ({
        topic: `${status_topic}/${name}`,
        payload: String(value),
        qos: 0 as const,
        retain: true,
      }))
      .filter(({ topic, payload }) => this.#published.get(topic) !== payload);
    for (const { topic, payload } of changed) this.#published.set(topic, payload);
    // If this fails the connection is gone, and the next one publishes all again.
    link.publish(changed, AbortSignal.timeout(UPDATE_INTERVAL_MS)).catch(() => {});
  }
}
