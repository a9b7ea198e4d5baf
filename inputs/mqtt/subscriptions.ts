import { describeError } from '../../src/base/errors.js';
import type { Logger } from '../../src/base/logger.js';
import type { Subscription } from '../../src/input/contract.js';
import type { Journal } from '../../src/journal/journal.js';
import type { QoS } from '../../src/message/message.js';
import { splitShare, TopicIndex } from '../../src/message/topics.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import { withSlashes } from './dots.js';
import { filtersMatching, indexOf } from './filters.js';
import { isRuledOut } from './limits.js';
import { type Held, type Plan, planSubscriptions } from './plan.js';
import { FilterRefusals } from './refusals.js';
import { answerTo, Unanswered, unsubscribe } from './requests.js';

export const SUBSCRIPTIONS_TABLE = 'broker:subscriptions';
const MAX_STRAY_TOPICS = 100;
const NO_ANSWER_AT_QOS_2 = 'The broker did not answer a subscription at QoS 2, so QoS 1 is used in its place';

/** Keeps the broker's session subscribed to what the rules want and nothing else. */
export class Subscriptions {
  /** The filters that the broker turned down, whose rules hear nothing. */
  refused: readonly string[] = [];
  warnings: readonly string[] = [];
  /** All the filters that the rules need, as the broker knows them. */
  needed: readonly string[] = [];
  /** Stored, because a persistent session outlives a configuration. */
  readonly #held: Plan = new Map();
  #index = new TopicIndex<Held>();
  readonly #strays = new Set<string>();
  #lastStrayCheck = 0;
  /** The connection on which all of `#held` is known to be in place. */
  #inPlaceOn: MqttConnection | undefined;
  #wanted = new TopicIndex<string>();
  readonly #refusals = new FilterRefusals();
  /** The QoS that the broker granted, where that is less than was asked for. */
  readonly #lowered = new Map<string, number>();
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

  get hasLeftOvers(): boolean {
    return this.#leftOver().length > 0;
  }

  /** The subscriptions through which a topic can come. */
  matching(topic: string): Held[] {
    return this.#index.match(topic);
  }

  /**
   * Subscribes before it unsubscribes, so that there is no gap. Resolves with whether it has subscribed to anything,
   * which brings retained messages. Throws if the connection ends. `isBehind` says that the broker may have a backlog.
   */
  async apply(connection: MqttConnection, wanted: readonly Subscription[], isBehind: boolean): Promise<boolean> {
    const replayed = indexOf(wanted.flatMap(({ filter, replay }) => (replay ? splitShare(filter).filter : [])));
    const isInPlace = ([filter]: [string, Held]): boolean =>
      this.#inPlaceOn === connection && replayed.match(splitShare(filter).filter).length === 0;
    const known = new Map([...this.#held].filter(isInPlace));
    this.#inPlaceOn = undefined;
    this.#wanted = indexOf(wanted.map(({ filter }) => splitShare(filter).filter));
    const options = {
      shareGroup: this.shareGroup,
      hasIds: connection.hasSubscriptionIds,
      maximumQos: Math.min(this.#maximumQos, connection.limits.maximumQoS ?? 2) as QoS,
      mayMerge: true,
    };
    let plan = planSubscriptions(wanted, this.#held, options);
    const subscribes = [...plan].some(([filter, held]) => !isSame(known.get(filter), held));
    let refused = await this.#subscribe(connection, plan, known);
    if (refused.length > 0) {
      // The broker may allow the filters as they were written, though not the wider one that stood for them.
      const granted = [...plan].filter(([filter]) => !refused.includes(filter));
      const within = indexOf(refused.map((filter) => splitShare(filter).filter));
      const narrower = wanted.filter(({ filter }) => within.match(splitShare(filter).filter).length > 0);
      plan = new Map([...planSubscriptions(narrower, this.#held, { ...options, mayMerge: false }), ...granted]);
      refused = await this.#subscribe(connection, plan, new Map(granted));
    }
    this.needed = [...plan.keys()];
    this.refused = refused.filter((filter) => !isRuledOut(filter, connection.limits));
    this.warnings = [...plan].flatMap(([filter, { audience, qos }]) => {
      const granted = this.#lowered.get(filter) ?? qos;
      const overlap = `${filter} overlaps another rule, and only MQTT 5 tells their messages apart`;
      return [
        ...(audience && !options.hasIds ? [overlap] : []),
        ...(granted < qos ? [`The broker grants only QoS ${granted} for ${filter}`] : []),
      ];
    });
    if (this.#maximumQos < 2) this.warnings = [...this.warnings, NO_ANSWER_AT_QOS_2];
    await this.dropLeftOvers(connection, isBehind);
    this.#refusals.retryLater(this.refused);
    this.#reindex();
    this.#inPlaceOn = connection;
    return subscribes;
  }

  /**
   * Ends the subscriptions that are no longer needed. NATS, which has only MQTT 3, drops a subscription's backlog with
   * it, so with `isBehind` one stays whose backlog a rule may want.
   */
  async dropLeftOvers(connection: MqttConnection, isBehind: boolean): Promise<void> {
    const stays = ([filter, { qos }]: [string, Held]): boolean =>
      isBehind && connection.version < 5 && qos > 0 && this.#wanted.match(filter).length > 0;
    const leftOver = this.#leftOver().flatMap((entry) => (stays(entry) ? [] : entry[0]));
    if (leftOver.length === 0) return;
    await unsubscribe(connection, leftOver, this.log);
    for (const filter of leftOver) {
      this.log.info(`Unsubscribed from ${filter}`);
      this.#hold(filter, undefined);
    }
    this.#reindex();
    // To RabbitMQ, `a.b` and `a/b` are one subscription.
    const dropped = new Set(leftOver.map(withSlashes));
    const twins = [...this.#held].filter(([filter]) => dropped.has(withSlashes(filter)));
    await this.#subscribe(connection, new Map(twins), new Map());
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
    if (this.#index.match(topic).length > 0 || this.#wanted.match(topic).length > 0) return;
    this.#strays.add(topic);
    this.log.info(`Dropping a left-over subscription that brings ${topic}`);
    unsubscribe(connection, filtersMatching(topic), this.log).catch((error) => this.log.debug(describeError(error)));
  }

  /** Resolves with the filters that the broker refused. */
  async #subscribe(connection: MqttConnection, plan: Plan, known: Plan): Promise<string[]> {
    const missing = [...plan].filter(([filter, held]) => !isSame(known.get(filter), held));
    const refused: string[] = [];
    const refusals = this.#refusals;
    const request = async ([filter, held]: [string, Held]): Promise<void> => {
      const isAsked = !refusals.has(filter) && !isRuledOut(filter, connection.limits);
      if (isAsked && (await this.#request(connection, filter, held))) return;
      refused.push(filter);
      this.#hold(filter, undefined);
      this.#reindex();
    };
    // Those with identifiers go singly too, so that no retained message is dropped in favour of one that is refused.
    const isSingle = ([, { id }]: [string, Held]): boolean => refusals.isWary || id !== undefined;
    const singles = missing.filter(isSingle).sort(([, a], [, b]) => (a.id ?? 0) - (b.id ?? 0));
    const together = missing.filter((entry) => !isSingle(entry));
    let asked = together;
    try {
      await Promise.all(together.map(request));
      for (const entry of singles) {
        asked = [entry];
        await request(entry);
      }
    } catch (error) {
      const isHangUp = !connection.wasClosed && !(error instanceof Unanswered);
      if (isHangUp && asked[0] && asked.length === 1) refusals.hungUpOn(asked[0][0]);
      refusals.isWary = true;
      throw error;
    }
    return refused;
  }

  /** Resolves with whether the broker has granted it. */
  async #request(connection: MqttConnection, filter: string, held: Held): Promise<boolean> {
    const { qos, id } = held;
    this.#hold(filter, held);
    this.#index.add(splitShare(filter).filter, held);
    const granted = await answerTo(connection, connection.subscribe(filter, qos, id)).catch((error: unknown) => {
      // Some brokers give no answer at QoS 2.
      if (error instanceof Unanswered && qos === 2) this.#maximumQos = 1;
      throw error;
    });
    if (granted < qos) this.#lowered.set(filter, granted);
    else this.#lowered.delete(filter);
    if (granted >= 128) {
      this.#refusals.refused(filter);
      // If the broker hangs up now, that is not the fault of the next request.
      await answerTo(connection, connection.roundTrip());
      return false;
    }
    this.#refusals.granted(filter);
    this.log.debug(`Subscribed to ${filter} with QoS ${granted}`);
    return true;
  }

  #leftOver(): [string, Held][] {
    const needed = new Set(this.needed);
    return [...this.#held].filter(([filter]) => !needed.has(filter));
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
