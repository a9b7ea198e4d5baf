/** How far a time may be moved to keep it after the one before. */
const MAX_NUDGE_MICROSECONDS = 1_000_000;

/** Tells deliveries of the same millisecond apart, so that a time series database keeps all of them, in order. */
export class UniqueTime {
  #latest = 0;
  #late = 0;

  /** In milliseconds, with thousandths. */
  near(time: number): number {
    const microseconds = Math.round(time * 1000);
    // It is long overdue, or the clock was set back.
    if (this.#latest - microseconds > MAX_NUDGE_MICROSECONDS) return (microseconds + (++this.#late % 1000)) / 1000;
    this.#latest = Math.max(microseconds, this.#latest + 1);
    return this.#latest / 1000;
  }
}
