import { atMost } from '../../src/base/async.js';
import { describeError } from '../../src/base/errors.js';
import type { Logger } from '../../src/base/logger.js';
import type { Subscription } from '../../src/input/contract.js';
import type { Journal } from '../../src/journal/journal.js';
import type { QoS } from '../../src/message/message.js';
import { splitShare, TopicIndex } from '../../src/message/topics.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import { filtersMatching, indexOf } from './filters.js';
import { type Held, type Plan, planSubscriptions } from './plan.js';

export const SUBSCRIPTIONS_TABLE = 'broker:subscriptions';
/** The most that every broker takes in one packet. */
const FILTERS_PER_PACKET = 8;
const MAX_STRAY_TOPICS = 100;
const ANSWER_TIMEOUT_MS = 10_000;
/** Some brokers hang up on a filter that they forbid. So does a cut connection, but not this many times in a row. */
const HANG_UPS_FOR_REFUSAL = 2;

/** Keeps the broker's session subscribed to what the rules want and nothing else. */
export class Subscriptions {
  /** The filters that the broker turned down, whose rules hear nothing. */
  refused: readonly string[] = [];
  warnings: readonly string[] = [];
  /** Stored, because a persistent session outlives a configuration. */
  readonly #held: Plan = new Map();
  #index = new TopicIndex<Held>();
  readonly #strays = new Set<string>();
  #lastStrayCheck = 0;
  /** The connection on which all of `#held` is known to be in place. */
  #inPlaceOn: MqttConnection | undefined;
  #hangUps = 0;
  #maximumQos: QoS = 2;

  constructor(
    private readonly journal: Journal,
    private readonly log: Logger,
    private readonly shareGroup: string | undefined,
  ) {
    for (const [filter, held] of journal.store.records(SUBSCRIPTIONS_TABLE)) this.#held.set(filter, JSON.parse(held));
    this.#reindex();
  }

  /** Whether the broker has been asked to keep messages for this session. */
  get keepsMessages(): boolean {
    return [...this.#held.values()].some(({ qos }) => qos > 0);
  }

  /** The subscriptions through which a topic can come. */
  matching(topic: string): Held[] {
    return this.#index.match(topic);
  }

  /**
   * Subscribes before it unsubscribes, so that there is no gap. Resolves with whether it has subscribed to anything,
   * which brings retained messages. Throws if the connection ends.
   */
  async apply(connection: MqttConnection, wanted: readonly Subscription[]): Promise<boolean> {
    const replayed = indexOf(wanted.flatMap(({ filter, replay }) => (replay ? splitShare(filter).filter : [])));
    const isInPlace = ([filter]: [string, Held]): boolean =>
      this.#inPlaceOn === connection && replayed.match(splitShare(filter).filter).length === 0;
    const known = new Map([...this.#held].filter(isInPlace));
    this.#inPlaceOn = undefined;
    const options = {
      shareGroup: this.shareGroup,
      hasIds: connection.hasSubscriptionIds,
      maximumQos: Math.min(this.#maximumQos, connection.limits.maximumQoS ?? 2) as QoS,
      mayMerge: this.#hangUps < HANG_UPS_FOR_REFUSAL,
    };
    let plan = planSubscriptions(wanted, this.#held, options);
    const subscribes = [...plan].some(([filter, held]) => !isSame(known.get(filter), held));
    if (options.mayMerge) this.#hangUps++;
    let refused = await this.#subscribe(connection, plan, known);
    if (options.mayMerge) this.#hangUps = 0;
    if (refused.length > 0) {
      // The broker may allow the filters as they were written, though not the wider one that stood for them.
      const granted = [...plan].filter(([filter]) => !refused.includes(filter));
      const within = indexOf(refused.map((filter) => splitShare(filter).filter));
      const narrower = wanted.filter(({ filter }) => within.match(splitShare(filter).filter).length > 0);
      plan = new Map([...planSubscriptions(narrower, this.#held, { ...options, mayMerge: false }), ...granted]);
      refused = await this.#subscribe(connection, plan, new Map(granted));
    }
    this.refused = refused;
    this.warnings = [...plan].flatMap(([filter, { audience }]) =>
      audience && !options.hasIds ? `${filter} overlaps another rule, and only MQTT 5 tells their messages apart` : [],
    );
    const leftOver = [...this.#held.keys()].filter((filter) => !plan.has(filter));
    await this.#unsubscribe(connection, leftOver);
    for (const filter of leftOver) {
      this.log.info(`Unsubscribed from ${filter}`);
      this.#hold(filter, undefined);
    }
    this.#reindex();
    this.#inPlaceOn = connection;
    return subscribes;
  }

  /**
   * For a message that no subscription of ours explains. Another program left one in the session, and since MQTT
   * cannot list them, every filter that could have brought the topic is dropped. None of those is wanted.
   */
  dropIfStray(topic: string, connection: MqttConnection, now: number): void {
    // In a burst, a sample will do: a subscription that is missed now brings another message later.
    if (this.#lastStrayCheck === now) return;
    this.#lastStrayCheck = now;
    if (this.#inPlaceOn !== connection || this.#strays.size >= MAX_STRAY_TOPICS || this.#strays.has(topic)) return;
    if (this.#index.match(topic).length > 0) return;
    this.#strays.add(topic);
    this.log.info(`Dropping a left-over subscription that brings ${topic}`);
    this.#unsubscribe(connection, filtersMatching(topic)).catch((error) => this.log.debug(describeError(error)));
  }

  /** Resolves with the filters that the broker refused. */
  async #subscribe(connection: MqttConnection, plan: Plan, known: Plan): Promise<string[]> {
    const missing = [...plan].filter(([filter, held]) => !isSame(known.get(filter), held));
    const refused: string[] = [];
    const request = async ([filter, held]: [string, Held]): Promise<void> => {
      const { qos, id } = held;
      this.#hold(filter, held);
      this.#index.add(splitShare(filter).filter, held);
      const granted = await this.#answer(connection, connection.subscribe(filter, qos, id), qos);
      if (granted < qos) this.log.warn(`The broker grants only QoS ${granted} for ${filter}`);
      if (granted < 128) return this.log.debug(`Subscribed to ${filter} with QoS ${granted}`);
      refused.push(filter);
      this.#hold(filter, undefined);
      this.#reindex();
    };
    await Promise.all(missing.filter(([, { id }]) => !id).map(request));
    // One after another, so that no retained message is dropped in favour of a subscription that is then refused.
    const marked = missing.filter(([, { id }]) => id).sort(([, a], [, b]) => (a.id ?? 0) - (b.id ?? 0));
    for (const entry of marked) await request(entry);
    return refused;
  }

  async #unsubscribe(connection: MqttConnection, filters: string[]): Promise<void> {
    for (let start = 0; start < filters.length; start += FILTERS_PER_PACKET) {
      const code = await this.#answer(
        connection,
        connection.unsubscribe(filters.slice(start, start + FILTERS_PER_PACKET)),
      );
      if (code >= 128) this.log.warn(`The broker refused to end a subscription, with reason code ${code}`);
    }
  }

  /** Ends the connection if no answer comes. Some brokers give none to a subscription at QoS 2. */
  async #answer(connection: MqttConnection, request: Promise<number>, qos: QoS = 0): Promise<number> {
    let isAnswered = false;
    const answered = request.finally(() => {
      isAnswered = true;
    });
    // An answer can be behind a long backlog, so the time counts only while no message comes.
    for (let read = -1; !isAnswered && read !== connection.received; await atMost(ANSWER_TIMEOUT_MS, answered)) {
      read = connection.isReading ? connection.received : -1;
    }
    if (!isAnswered) {
      if (qos === 2) this.#maximumQos = 1;
      this.#hangUps = 0;
      connection.destroy(new Error(`the broker does not answer a subscription${qos === 2 ? ' at QoS 2' : ''}`));
    }
    return answered;
  }

  #hold(filter: string, held: Held | undefined): void {
    if (!isSame(held, this.#held.get(filter)))
      this.journal.setRecord(SUBSCRIPTIONS_TABLE, filter, JSON.stringify(held));
    if (held) this.#held.set(filter, held);
    else this.#held.delete(filter);
  }

  #reindex(): void {
    this.#index = new TopicIndex();
    for (const [filter, held] of this.#held) this.#index.add(splitShare(filter).filter, held);
  }
}

function isSame(a: Held | undefined, b: Held | undefined): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
