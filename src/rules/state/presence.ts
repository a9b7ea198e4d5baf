import type { Clock } from '../clock.js';
import type { Sink } from '../run.js';
import { scopeName } from './scopes.js';
import type { Store, Timed } from './store.js';

export const PRESENCE = scopeName('presence');
const KEY = 'daemon';
const BEATS_IN_A_PERIOD = 10;
const SHORTEST_BEAT = 200;
const LONGEST_BEAT = 60_000;

interface Heartbeat extends Timed {
  /** When the last one was. Unlike `at`, it is not moved when the clock is set back. */
  seen: number;
  /** All the time in which nobody listened, in milliseconds. */
  away: number;
}

/**
 * A clock that runs only while messages can be heard, so that a sensor does not count as silent while the daemon is
 * off or has no broker. It saves a heartbeat, and takes any gap between two of them out of the count. That also
 * covers a suspended machine and a clock that was set.
 */
export class Presence {
  listening = true;
  #beat = Number.POSITIVE_INFINITY;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  /** Beats often enough to measure the shortest silence of any rule. With Infinity, it does not beat at all. */
  measure(shortest: number): void {
    const beat = Math.max(shortest / BEATS_IN_A_PERIOD, SHORTEST_BEAT);
    this.#beat = Number.isFinite(shortest) ? Math.min(beat, LONGEST_BEAT) : shortest;
  }

  get nextBeat(): number {
    const last = this.#last;
    // The very first is saved even so, since a gap needs a beginning.
    if ((last && !this.listening) || !Number.isFinite(this.#beat)) return Number.POSITIVE_INFINITY;
    return last && !this.#hasGap(last) ? last.seen + this.#beat : 0;
  }

  /** Saves a heartbeat if one is due. */
  beat(sink: Sink): void {
    const now = this.clock.now();
    if (this.nextBeat > now) return;
    const json = JSON.stringify({ at: now, seen: now, away: this.#away } satisfies Heartbeat);
    this.store.set(PRESENCE, KEY, json);
    sink.saveState(PRESENCE, KEY, json);
  }

  now(): number {
    return this.clock.now() - this.#away;
  }

  /** When, on the real clock, this one will show `moment`. It never does while nobody listens. */
  whenAt(moment: number): number | undefined {
    return this.listening ? moment + this.#away : undefined;
  }

  get #last(): Heartbeat | undefined {
    return this.store.get<Heartbeat>(PRESENCE, KEY);
  }

  get #away(): number {
    const last = this.#last;
    if (!last) return 0;
    return this.#hasGap(last) ? last.away + this.clock.now() - last.seen : last.away;
  }

  #hasGap({ seen }: Heartbeat): boolean {
    return Math.abs(this.clock.now() - seen) > 2 * this.#beat;
  }
}
