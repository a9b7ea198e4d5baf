import type { RateLimit } from '../service/policy.js';

/** Allows at most so many sends in any span of the period. */
export class RateLimiter {
  readonly #recent: { time: number; count: number }[] = [];
  #used = 0;

  constructor(public limit: RateLimit) {}

  /** How many may be sent now. */
  allowance(): number {
    while (this.#recent.length > 0 && this.delay() <= 0) this.#used -= this.#recent.shift()?.count ?? 0;
    return this.limit.count - this.#used;
  }

  /** Milliseconds until the allowance grows. */
  delay(): number {
    return (this.#recent[0]?.time ?? 0) + this.limit.period - performance.now();
  }

  record(count: number): void {
    this.#recent.push({ time: performance.now(), count });
    this.#used += count;
  }
}
