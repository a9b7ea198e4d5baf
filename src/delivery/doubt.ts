import { alertKeysOf } from '../alerts/notified.js';
import type { Entry } from './segment.js';

/** After so long, a later message on the same topic may be tried too. */
const PATIENCE_MS = 15_000;
const MAX_PROBES = 16;
/** How far into the backlog a probe is looked for. */
const SEARCH_ENTRIES = 1000;
const SEARCH_BYTES = 4 * 2 ** 20;

/**
 * Finds out whether a failure is about one message or about the target. Later messages are tried as probes, a few after
 * each attempt at the first. If one arrives, those that failed before it are suspects, and get one more attempt.
 */
export class Doubt {
  readonly #since = performance.now();
  /** The entries that have failed since the last attempt at the first, which is among them. */
  #failed: Entry[] = [];
  #probes = 0;

  /** `isKnown` says that the same answer has just turned out to be about another message. */
  constructor(
    readonly first: Entry,
    private readonly isKnown: boolean,
  ) {}

  /** Whether the target has taken nothing for long enough to count as down. */
  get isLasting(): boolean {
    return performance.now() - this.#since >= PATIENCE_MS;
  }

  get failed(): readonly Entry[] {
    return this.#failed;
  }

  noteFailure(entry: Entry): void {
    if (entry === this.first) [this.#failed, this.#probes] = [[], Math.min(2 ** (entry.attempts - 1), MAX_PROBES)];
    else this.#probes--;
    this.#failed.push(entry);
  }

  /** The entry to try next, if any. It never overtakes one of its own alert, and one of its topic only as a last resort. */
  nextProbe(entries: Iterable<Entry>, isSendable: (entry: Entry) => boolean): Entry | undefined {
    if (this.#probes <= 0) return undefined;
    const mayOvertake = this.isKnown || this.isLasting;
    const [topics, alerts] = [new Set<string>(), new Set<string>()];
    let best: { entry: Entry; cost: number } | undefined;
    let [count, bytes] = [0, 0];
    for (const entry of entries) {
      const { topic } = entry.delivery.data.message;
      const keys = alertKeysOf(entry.delivery);
      const overtakes = topics.has(topic);
      const isAllowed = (mayOvertake || !overtakes) && !keys.some((key) => alerts.has(key));
      const cost = 2 * entry.attempts + Number(overtakes);
      if (isAllowed && cost < (best?.cost ?? Number.POSITIVE_INFINITY)) {
        if (!this.#failed.includes(entry) && isSendable(entry)) best = { entry, cost };
      }
      topics.add(topic);
      for (const key of keys) alerts.add(key);
      bytes += entry.bytes;
      if (best?.cost === 0 || ++count >= SEARCH_ENTRIES || (count > 1 && bytes >= SEARCH_BYTES)) break;
    }
    return best?.entry;
  }
}
