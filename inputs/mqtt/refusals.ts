/** Some brokers hang up on a filter that they forbid. So does a cut connection, but not this many times in a row. */
const HANG_UPS_FOR_REFUSAL = 3;

/** Remembers the filters that a broker refuses, since asking for one can cost the connection and so all other rules. */
export class FilterRefusals {
  /** True from a connection that ended during a request. Filters are then asked for singly, to see which is the cause. */
  isWary = false;
  readonly #hangUps = new Map<string, number>();

  has(filter: string): boolean {
    return (this.#hangUps.get(filter) ?? 0) >= HANG_UPS_FOR_REFUSAL;
  }

  granted(filter: string): void {
    this.#hangUps.delete(filter);
  }

  refused(filter: string): void {
    this.#hangUps.set(filter, HANG_UPS_FOR_REFUSAL);
  }

  /** For the only request that was under way when the connection ended. */
  hungUpOn(filter: string): void {
    this.#hangUps.set(filter, (this.#hangUps.get(filter) ?? 0) + 1);
  }

  /** Lets the next reload or connection ask once more for these filters, which may be allowed by then. */
  retryLater(filters: readonly string[]): void {
    for (const filter of filters) if (this.has(filter)) this.#hangUps.set(filter, HANG_UPS_FOR_REFUSAL - 1);
    this.isWary = filters.length > 0;
  }
}
