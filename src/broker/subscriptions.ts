import type { IPublishPacket } from 'mqtt';
import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Outbox } from '../message/delivery.js';
import type { QoS } from '../message/message.js';
import { TopicIndex } from '../message/topics.js';
import type { MqttConnection } from '../service/mqtt/connection.js';
import { disjointCover, filtersMatching, overlapGroups, type Wanted } from './filters.js';

const SCOPE = 'broker:subscriptions';
/** The most that every broker takes in one packet. */
const FILTERS_PER_PACKET = 8;
const MAX_STRAY_TOPICS = 100;

export type SubscriptionStore = Pick<Outbox, 'saveState' | 'loadState' | 'committed'>;

/** What the broker's session holds for a filter. */
interface Held {
  qos: QoS;
  /** Its subscription identifier, if it overlaps another. The older subscription has the lower one. */
  id?: number | undefined;
}

/**
 * Keeps the broker's session subscribed to what the rules want and nothing else, and sees to it that each message
 * counts once. Where filters overlap, MQTT 5 marks each copy with its subscription, and only that of the oldest is
 * kept: it was there whenever a copy was queued for a younger one. Without such marks, the filters are merged.
 */
export class Subscriptions {
  /** The filters that the broker turned down, whose rules hear nothing. */
  refused: readonly string[] = [];
  /** By filter as the broker knows it. Stored, because a persistent session outlives a configuration. */
  readonly #held = new Map<string, Held>();
  #index = new TopicIndex<Held>();
  readonly #strays = new Set<string>();
  #lastCheck = 0;
  /** The connection on which all of `#held` is known to be in place. */
  #settledOn: MqttConnection | undefined;

  constructor(
    private readonly store: SubscriptionStore,
    private readonly log: Logger,
    private readonly shareGroup: string | undefined,
  ) {
    for (const [filter, held] of store.loadState(SCOPE)) this.#held.set(filter, JSON.parse(held));
    this.#reindex();
  }

  /** Whether the same message also comes, or came, through an older subscription. */
  isCopy({ topic, properties }: IPublishPacket): boolean {
    if (properties?.subscriptionIdentifier === undefined) return false;
    const marks = [properties.subscriptionIdentifier].flat();
    const ids = this.#index.match(topic).flatMap(({ id }) => id ?? []);
    return marks.every((mark) => ids.includes(mark)) && !marks.includes(Math.min(...ids));
  }

  /** Subscribes before it unsubscribes, so that there is no gap. Throws if the connection ends. */
  async apply(connection: MqttConnection, wanted: readonly Wanted[]): Promise<void> {
    const known = this.#settledOn === connection ? new Map(this.#held) : new Map<string, Held>();
    this.#settledOn = undefined;
    // In a share group the copies go to different instances, which do not know each other's identifiers.
    const marked = connection.hasSubscriptionIds && !this.shareGroup;
    let plan = this.#plan(marked ? overlapGroups(wanted) : disjointCover(wanted).map((one) => [one]));
    let refused = await this.#subscribe(connection, plan, known);
    if (refused.length > 0) {
      // The broker may allow the filters as they were written, though not the wider one that stood for them.
      const granted = [...plan].filter(([filter]) => !refused.includes(filter));
      const within = new TopicIndex<string>();
      for (const filter of refused) within.add(this.#unshared(filter), filter);
      const narrower = wanted.filter(({ filter }) => within.match(filter).length > 0);
      plan = new Map([...this.#plan(narrower.sort((a, b) => a.qos - b.qos).map((one) => [one])), ...granted]);
      refused = await this.#subscribe(connection, plan, new Map(granted));
      for (const filter of refused) this.log.error(`The broker refused the subscription to ${filter}`);
    }
    const leftOver = [...this.#held.keys()].filter((filter) => !plan.has(filter));
    this.refused = refused;
    await this.#forgetIds(leftOver);
    await this.#unsubscribe(connection, leftOver);
    for (const filter of leftOver) {
      this.log.info(`Unsubscribed from ${filter}`);
      this.#hold(filter, undefined);
    }
    this.#reindex();
    this.#settledOn = connection;
  }

  /**
   * For a message that no subscription of ours explains. Another program left one in the session, and since MQTT
   * cannot list them, every filter that could have brought the topic is dropped. None of those is wanted.
   */
  dropIfStray(topic: string, connection: MqttConnection): void {
    // In a burst, a sample will do: a subscription that is missed now brings another message later.
    if (this.#lastCheck === Date.now()) return;
    this.#lastCheck = Date.now();
    if (this.#settledOn !== connection || this.#strays.size >= MAX_STRAY_TOPICS || this.#strays.has(topic)) return;
    if (this.#index.match(topic).length > 0) return;
    this.#strays.add(topic);
    this.log.info(`Dropping a left-over subscription that brings ${topic}`);
    this.#unsubscribe(connection, filtersMatching(topic)).catch((error) => this.log.debug(describeError(error)));
  }

  /** No copy may be dropped in favour of a subscription that the broker has ended, not even after a crash. */
  async #forgetIds(filters: string[]): Promise<void> {
    const marked = [...this.#held].filter(([filter, { id }]) => id && filters.includes(filter));
    if (marked.length === 0) return;
    for (const [filter, { qos }] of marked) this.#hold(filter, { qos });
    this.#reindex();
    await this.store.committed();
  }

  #plan(groups: Wanted[][]): Map<string, Held> {
    let lastId = [...this.#held.values()].reduce((last, { id = 0 }) => Math.max(last, id), 0);
    const plan = new Map<string, Held>();
    for (const group of groups) {
      const oldestFirst = group.toSorted((a, b) => Number(this.#held.has(b.filter)) - Number(this.#held.has(a.filter)));
      for (const { filter, qos } of oldestFirst) {
        const id = this.#held.get(filter)?.id ?? (group.length > 1 ? ++lastId : undefined);
        plan.set(this.shareGroup ? `$share/${this.shareGroup}/${filter}` : filter, { qos, id });
      }
    }
    return plan;
  }

  /** Returns the filters that the broker refused. */
  async #subscribe(connection: MqttConnection, plan: Map<string, Held>, known: Map<string, Held>): Promise<string[]> {
    const missing = [...plan].filter(([filter, held]) => JSON.stringify(known.get(filter)) !== JSON.stringify(held));
    const refused: string[] = [];
    const request = async ([filter, held]: [string, Held]): Promise<void> => {
      const { qos, id } = held;
      const properties = id && connection.hasSubscriptionIds ? { subscriptionIdentifier: id } : undefined;
      this.#hold(filter, held);
      this.#index.add(this.#unshared(filter), held);
      try {
        const [grant] = await connection.client.subscribeAsync(filter, { qos, properties });
        if (grant && grant.qos < qos) this.log.warn(`The broker grants only QoS ${grant.qos} for ${filter}`);
        this.log.debug(`Subscribed to ${filter} with QoS ${qos}`);
      } catch (error) {
        if (!connection.isOpen) throw error;
        refused.push(filter);
        this.#hold(filter, undefined);
        this.#reindex();
      }
    };
    await Promise.all(missing.filter(([, { id }]) => !id).map(request));
    // One after another, so that no copy is dropped in favour of a subscription that is then refused.
    const marked = missing.filter(([, { id }]) => id).sort(([, a], [, b]) => (a.id ?? 0) - (b.id ?? 0));
    for (const entry of marked) await request(entry);
    return refused;
  }

  async #unsubscribe(connection: MqttConnection, filters: string[]): Promise<void> {
    for (let start = 0; start < filters.length; start += FILTERS_PER_PACKET) {
      await connection.client.unsubscribeAsync(filters.slice(start, start + FILTERS_PER_PACKET)).catch((error) => {
        if (!connection.isOpen) throw error;
        this.log.warn(`The broker refused to end a subscription: ${describeError(error)}`);
      });
    }
  }

  #hold(filter: string, held: Held | undefined): void {
    const stored = held && JSON.stringify(held);
    if (stored !== JSON.stringify(this.#held.get(filter))) this.store.saveState(SCOPE, filter, stored);
    if (held) this.#held.set(filter, held);
    else this.#held.delete(filter);
  }

  #reindex(): void {
    this.#index = new TopicIndex();
    for (const [filter, held] of this.#held) this.#index.add(this.#unshared(filter), held);
  }

  #unshared(filter: string): string {
    return filter.replace(/^\$share\/[^/]+\//, '');
  }
}
