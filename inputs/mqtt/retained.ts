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

  /** The topics that have been heard since the rules were loaded. Undefined once no rule is owed retained messages. */
  #sinceLoad: Set<number> | undefined;

  /** Set when rules are loaded, which may be owed the retained messages, and unset once they have had them. */
  set areRulesNew(areNew: boolean) {
    this.#sinceLoad = areNew ? new Set() : undefined;
  }

  /** Notes a message. A `replay` is a retained one that only new rules have not had, and a `repeat` one that all have. */
  judge(topic: number, content: number, retain: boolean): 'news' | 'replay' | 'repeat' {
    const latest = retain ? this.#latest.get(topic) : undefined;
    const isKnown =
      retain && (latest === undefined ? this.isInherited : [latest, this.#latestRetained.get(topic)].includes(content));
    if (this.#latest.size < MAX_TOPICS || this.#latest.has(topic)) {
      if (!isKnown || latest === undefined) this.#latest.set(topic, content);
      if (retain) this.#latestRetained.set(topic, content);
    }
    const isRepeat = isKnown && this.#sinceLoad?.has(topic);
    if (this.#sinceLoad && this.#sinceLoad.size < MAX_TOPICS) this.#sinceLoad.add(topic);
    return isRepeat ? 'repeat' : isKnown ? 'replay' : 'news';
  }

  /** For a new session, which takes all retained messages. */
  clear(): void {
    this.#latest.clear();
    this.#latestRetained.clear();
  }
}
