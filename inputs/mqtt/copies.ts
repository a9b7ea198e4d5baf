import type { Incoming } from '../../src/service/mqtt/packets.js';
import type { Held } from './plan.js';

/** How a packet counts: as no message, as a message for all rules, or as one for the rules of a `$share` group. */
export type Counting = 'copy' | { share: string | undefined };

const FOR_ALL: Counting = { share: undefined };

/**
 * Where subscriptions overlap, a broker may send a copy of a message for each, or only one for any of them. So a packet
 * is a copy only if it directly follows an equal one that came through another subscription.
 */
export class Copies {
  /** For each QoS, since the broker keeps order only within one: the latest packet, and the identifiers that it had. */
  readonly #latest: ({ content: number; ids: number[] } | undefined)[] = [];

  /** `matching` gives the subscriptions through which a topic can come. */
  constructor(private readonly matching: (topic: string) => Held[]) {}

  count({ topic, qos, retain, properties }: Incoming, content: number): Counting {
    if (properties?.subscriptionIdentifier === undefined) {
      this.#latest[qos] = undefined;
      return FOR_ALL;
    }
    const ids = [properties.subscriptionIdentifier].flat();
    const subscriptions = this.matching(topic);
    const through = subscriptions.filter(({ id = 0 }) => ids.includes(id));
    const audiences = new Set(through.map(({ audience }) => audience));
    const [share] = audiences.size === 1 ? audiences : [];
    // A share group's filters do not overlap each other.
    if (share) return { share };
    const rivals = subscriptions.flatMap(({ id, audience }) => (audience ? [] : (id ?? [])));
    // Retained messages come one subscription after the other, and always through each.
    const isCopy = retain ? through.length > 0 && !ids.includes(Math.min(...rivals)) : this.#follows(qos, content, ids);
    return isCopy ? 'copy' : { share };
  }

  /** For a packet that was left with the broker, and will come again. */
  forget(qos: number): void {
    this.#latest[qos] = undefined;
  }

  #follows(qos: number, content: number, ids: number[]): boolean {
    const latest = this.#latest[qos];
    const isCopy = latest?.content === content && !ids.some((id) => latest.ids.includes(id));
    this.#latest[qos] = { content, ids: isCopy ? [...latest.ids, ...ids] : ids };
    return isCopy;
  }
}
