import type { RateLimit } from '../service/policy.js';

/** Allows at most so many sends in any span of the period. */
export class RateLimiter {
  readonly #recent: { time: number; count: number }[] = [];
  #used = 0;

  /** How many may be sent now. */
  allowance(limit: RateLimit): number {
    while (this.#recent.length > 0 && this.delay(limit) <= 0) this.#used -= this.#recent.shift()?.count ?? 0;
    return limit.count - this.#used;
  }

  /** Milliseconds until the allowance grows. */
  delay({ period }: RateLimit): number {
    return (this.#recent[0]?.time ?? 0) + period - performance.now();
  }

  record(count: number): void {
    this.#recent.push({ time: performance.now(), count });
    this.#used += count;
  }
}
