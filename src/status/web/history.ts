import type { Observed } from '../observed.js';
import type { HistoryReport } from '../reports.js';
import { targetReports } from '../snapshot.js';

const SAMPLE_INTERVAL_S = 2;
const SAMPLES = 60;

function extended(series: readonly number[] = [], sample: number): number[] {
  return [...series.slice(1 - SAMPLES), sample];
}

/** The last two minutes, so that the page has its charts as soon as it opens. */
export class History {
  #received: number[] = [];
  #rules = new Map<string, number[]>();
  #backlogs = new Map<string, number[]>();
  #before = { received: 0, matched: new Map<string, number>() };
  readonly #timer = setInterval(() => this.#sample(), SAMPLE_INTERVAL_S * 1000);

  constructor(private readonly daemon: Observed) {}

  report(): HistoryReport {
    return {
      received: this.#received,
      rules: Object.fromEntries(this.#rules),
      backlogs: Object.fromEntries(this.#backlogs),
    };
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #sample(): void {
    const { instance, setup } = this.daemon;
    const { received } = instance.counts;
    const matched = new Map(setup.rules.names.map((rule) => [rule, instance.shared.activity.countersOf(rule).matched]));
    const rate = (now: number, before = 0): number => Math.max(0, now - before) / SAMPLE_INTERVAL_S;
    this.#received = extended(this.#received, rate(received, this.#before.received));
    this.#rules = new Map(
      Array.from(matched, ([rule, count]) => [
        rule,
        extended(this.#rules.get(rule), rate(count, this.#before.matched.get(rule))),
      ]),
    );
    this.#backlogs = new Map(
      targetReports(this.daemon).map(({ target, backlog }) => [target, extended(this.#backlogs.get(target), backlog)]),
    );
    this.#before = { received, matched };
  }
}
