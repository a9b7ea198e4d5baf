import type { Logger } from '../../src/base/logger.js';
import { splitShare, TopicIndex } from '../../src/message/topics.js';

/** A filter or topic as RabbitMQ takes it: to that broker, a dot separates levels too. */
export function withSlashes(text: string): string {
  return text.replaceAll('.', '/');
}

/** Gives a topic back the dots that its filter has, where the broker has turned them into slashes. */
export class Dots {
  /** The written filters, by their form with slashes. Undefined if none has a dot. */
  #index: TopicIndex<string> | undefined;
  readonly #doubted = new Set<string>();

  /** `isSubscribed` tells whether a topic can have come as it is. */
  constructor(
    private readonly isSubscribed: (topic: string) => boolean,
    private readonly log: Logger,
  ) {}

  configure(filters: readonly string[]): void {
    const dotted = filters.map((written) => splitShare(written).filter).filter((filter) => filter.includes('.'));
    this.#index = dotted.length > 0 ? new TopicIndex() : undefined;
    for (const filter of dotted) this.#index?.add(withSlashes(filter), filter);
  }

  restore(topic: string): string {
    if (!this.#index || topic.includes('.')) return topic;
    const filters = this.#index.match(topic);
    if (filters.length === 0) return topic;
    if (this.isSubscribed(topic)) {
      for (const filter of filters) this.#doubt(filter, topic);
      return topic;
    }
    const dotted = new Set(filters.flatMap(dotPositions));
    let position = 0;
    return topic.replaceAll('/', () => (dotted.has(position++) ? '.' : '/'));
  }

  #doubt(filter: string, topic: string): void {
    if (this.#doubted.has(filter)) return;
    this.#doubted.add(filter);
    const fix = `If the broker turns dots into slashes, as RabbitMQ does, write ${withSlashes(filter)}`;
    this.log.warn(`The message on ${topic} is not for the rule on ${filter}. ${fix}`);
  }
}

/** Which of a filter's separators are dots, counted from 0. */
function dotPositions(filter: string): number[] {
  return (filter.match(/[./]/g) ?? []).flatMap((separator, position) => (separator === '.' ? position : []));
}
