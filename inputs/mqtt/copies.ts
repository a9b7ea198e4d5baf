import type { Commit } from '../../src/journal/commit.js';
import type { CommitPart, Journal } from '../../src/journal/journal.js';
import type { Incoming } from '../../src/service/mqtt/packets.js';
import type { Marks } from './marks.js';
import type { Held } from './plan.js';

/** How a packet counts: as no message, as a message for all rules, or as one for the rules of a `$share` group. */
export type Counting = 'copy' | { share: string | undefined };

const FOR_ALL: Counting = { share: undefined };
const [TABLE, KEY] = ['broker:copies', 'latest'];

/** A packet, the identifiers that it and its copies have had, and whether a further copy may come. */
type Latest = { content: number; ids: number[]; mayGoOn: boolean } | undefined;

/**
 * Where subscriptions overlap, a broker may send a copy of a message for each, or only one for any of them. So a packet
 * is a copy only if it directly follows an equal one that came through another subscription. The daemon may
 * end between the two, so the latest packet is written along with the marks.
 */
export class Copies implements CommitPart {
  /** For each QoS, since the broker keeps order only within one. */
  readonly #latest: Latest[];
  #written: string | undefined;

  /** `matching` gives the subscriptions through which a topic can come. */
  constructor(
    private readonly matching: (topic: string) => Held[],
    journal: Journal,
    private readonly marks: Marks,
  ) {
    this.#written = new Map(journal.store.records(TABLE)).get(KEY);
    this.#latest = JSON.parse(this.#written ?? '[]');
    journal.join(this);
  }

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
    const isCopy = retain
      ? through.length > 0 && !ids.includes(Math.min(...rivals))
      : this.#follows(qos, content, ids, rivals);
    return isCopy ? 'copy' : { share };
  }

  /** For a packet that was left with the broker, and will come again. */
  forget(qos: number): void {
    this.#latest[qos] = undefined;
  }

  collect(commit: Commit): void {
    if (!this.marks.areComplete) return;
    const open = Array.from(this.#latest, (latest, qos) => (qos > 0 && latest?.mayGoOn ? latest : null));
    const json = open.some(Boolean) ? JSON.stringify(open) : undefined;
    if (json !== this.#written) commit.setRecord(TABLE, KEY, json);
    this.#written = json;
  }

  #follows(qos: number, content: number, ids: number[], rivals: number[]): boolean {
    const latest = this.#latest[qos];
    const isCopy = latest?.content === content && !ids.some((id) => latest.ids.includes(id));
    const all = isCopy ? [...latest.ids, ...ids] : ids;
    this.#latest[qos] = { content, ids: all, mayGoOn: rivals.some((id) => !all.includes(id)) };
    return isCopy;
  }
}
