/** Beyond so many topics, a retained message may come twice. They take about 4 MiB. */
const MAX_TOPICS = 100_000;

/**
 * Tells the retained messages that are news from those that the rules have had. Subscribing again brings both, and
 * news matters: it is all that the broker keeps of what was published at QoS 0 while the connection was down.
 */
export class RetainedFilter {
  /** True while the session is an earlier process's, which has had the retained messages that this one has not. */
  isInherited = false;
  /** Checksums of the last message, and of the last retained one, by a checksum of the topic. */
  readonly #latest = new Map<number, number>();
  readonly #latestRetained = new Map<number, number>();

  /** Notes a message, and returns whether it is a retained one that the rules have had. */
  isReplay(topic: number, content: number, retain: boolean): boolean {
    const latest = retain ? this.#latest.get(topic) : undefined;
    const isKnown =
      retain && (latest === undefined ? this.isInherited : [latest, this.#latestRetained.get(topic)].includes(content));
    if (this.#latest.size < MAX_TOPICS || this.#latest.has(topic)) {
      if (!isKnown || latest === undefined) this.#latest.set(topic, content);
      if (retain) this.#latestRetained.set(topic, content);
    }
    return isKnown;
  }

  /** For a new session, which takes all retained messages. */
  clear(): void {
    this.#latest.clear();
    this.#latestRetained.clear();
  }
}
