import type { Clock } from '../base/clock.js';
import type { State } from '../state/state.js';
import type { StateRecord } from '../state/table.js';
import { tableName } from '../state/table-names.js';

export const HEARING = tableName('presence');
const KEY = 'daemon';
const BEATS_IN_A_PERIOD = 10;
const SHORTEST_BEAT_MS = 200;
const LONGEST_BEAT_MS = 60_000;
/** A crash loses so much of the count at most, which delays a silence by as much. */
const SAVE_INTERVAL_MS = 60_000;
/** How long the timers of alerts wait for messages that may make them needless. */
const LONGEST_HOLD_MS = 30_000;

/** The count stood at `seen` less `away`. */
interface Heartbeat extends StateRecord {
  seen: number;
  away: number;
}

/** How often the daemon must make sure that it can hear, to measure a silence this short. Infinity gives Infinity. */
export function beatFor(shortestSilence: number): number {
  if (!Number.isFinite(shortestSilence)) return shortestSilence;
  return Math.min(Math.max(shortestSilence / BEATS_IN_A_PERIOD, SHORTEST_BEAT_MS), LONGEST_BEAT_MS);
}

/**
 * A clock that runs only while messages can be heard, so that a sensor does not count as silent while the daemon is
 * off, has no broker or is behind. It beats, and leaves out any gap between two beats, as when the process was frozen.
 */
export class Hearing {
  isHearing = true;
  /** Until when the timers of alerts wait, on the wall clock. */
  holdUntil = 0;
  #beat = Number.POSITIVE_INFINITY;
  /** The count at the last beat, and that moment on the monotonic clock. */
  #count: number;
  #counted: number;
  #saved: number | undefined;

  constructor(
    private readonly state: State,
    private readonly clock: Clock,
  ) {
    const last = state.get<Heartbeat>(HEARING, KEY);
    this.#count = last ? last.seen - last.away : clock.now();
    this.#counted = clock.monotonic();
  }

  get nextBeat(): number {
    if (!this.isHearing) return Number.POSITIVE_INFINITY;
    return this.clock.now() + Math.ceil(this.#counted + this.#beat - this.clock.monotonic());
  }

  /** Beats often enough to measure the shortest silence of any rule. */
  measure(shortestSilence: number): void {
    this.#advance();
    this.#beat = beatFor(shortestSilence);
    this.beat();
  }

  /** Each call with false holds the timers of alerts anew. */
  set(isHearing: boolean): void {
    this.beat();
    this.isHearing = isHearing;
    this.holdUntil = isHearing ? 0 : this.clock.now() + LONGEST_HOLD_MS;
  }

  beat(): void {
    this.#advance();
    if (!Number.isFinite(this.#beat)) return;
    const isDue = this.#saved === undefined || this.#count - this.#saved >= SAVE_INTERVAL_MS;
    if (isDue) this.#saved = this.#count;
    this.state.set<Heartbeat>(HEARING, KEY, { at: this.clock.now(), seen: this.#count, away: 0 }, !isDue);
  }

  /** Takes back time that has been counted, and in which nothing could be heard after all. */
  discount(milliseconds: number): void {
    this.#advance();
    if (this.isHearing) this.#count -= Math.round(milliseconds);
  }

  /** The count, in milliseconds. */
  now(): number {
    const span = this.clock.monotonic() - this.#counted;
    return this.isHearing && span <= 2 * this.#beat ? this.#count + Math.round(span) : this.#count;
  }

  /** When, on the wall clock, the count will reach `moment`. It never does while nothing can be heard. */
  whenAt(moment: number): number | undefined {
    return this.isHearing ? this.clock.now() + moment - this.now() : undefined;
  }

  #advance(): void {
    this.#count = this.now();
    this.#counted = this.clock.monotonic();
  }
}
