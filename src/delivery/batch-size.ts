const FIRST = 32;
const LARGEST = 10_000;

/**
 * How many deliveries a queue sends at once. It grows while batches are quick, and shrinks before they near the
 * timeout: on a slow link, a batch that can never finish in time would be sent for ever.
 */
export class BatchSize {
  limit = FIRST;

  /** `shareOfTimeout` is how long it took. */
  completed(count: number, shareOfTimeout: number): void {
    if (shareOfTimeout > 1 / 2) this.halve(count);
    else if (shareOfTimeout < 1 / 5) this.limit = Math.min(Math.max(this.limit, 2 * count), LARGEST);
  }

  /** Also the way to find a bad delivery. */
  halve(count: number): void {
    this.limit = Math.ceil(count / 2);
  }

  /** A target that has failed is tried with a single delivery. */
  reset(): void {
    this.limit = 1;
  }
}
