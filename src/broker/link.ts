import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Settings } from '../config/settings.js';
import type { Publication, Publisher, Refusals } from '../service/contract.js';
import { MqttPublisher } from '../service/mqtt/client.js';
import { MqttConnection, type MqttEndpoint, type Receiver } from '../service/mqtt/connection.js';
import { ConnectionPublisher } from '../service/mqtt/publishing.js';
import { describeAddress } from '../service/mqtt/transport.js';
import { Unavailable } from '../service/outcome.js';
import { brokerEndpoint } from './endpoint.js';

const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;
const CONNECT_TIMEOUT_MS = 20_000;
const GOODBYE_TIMEOUT_MS = 1000;
/** A connection that the broker ends sooner than this, several times running, points to a client id clash. */
const SHORT_LIFE_MS = 15_000;
const SHORT_LIVES_FOR_CLASH = 3;
const SESSION_TAKEN_OVER = 142;

/** A publication that must wait for the link. */
export class BrokerAway extends Unavailable {}

export interface LinkObserver {
  receive: Receiver;
  /** Subscribes. The link says that it is alive once this resolves. */
  connected(connection: MqttConnection): Promise<void>;
  /** It is connected and subscribed. */
  ready(): void;
  /** Has no `news` if it was on purpose, or one more break of a fault that has been reported. */
  lost(news: string | undefined): void;
}

/** The daemon's connection to its broker, made again for as long as the daemon runs. */
export class BrokerLink implements Publisher {
  readonly address: string;
  /** Why it is not connected, if so. */
  problem: string | undefined = 'not connected yet';
  /** When it last connected or lost its connection. */
  since = Date.now();
  #current: { connection: MqttConnection; publisher: ConnectionPublisher } | undefined;
  /**
   * A crash in the middle of QoS 2's handshake would leave a packet id taken in the persistent session, and the broker
   * would mistake a later message for a repeat. So QoS 2 is published over a clean session.
   */
  readonly #cleanSession: MqttPublisher;
  readonly #stopping = new AbortController();
  #running: Promise<void> | undefined;
  #firstAttempt: Promise<unknown> | undefined;
  #shortLives = 0;

  constructor(
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.#cleanSession = new MqttPublisher(brokerEndpoint(settings, `${settings.clientid}-qos2`));
    this.address = describeAddress(settings);
  }

  get connection(): MqttConnection | undefined {
    return this.#current?.connection;
  }

  start(observer: LinkObserver): void {
    this.#running = this.#run(observer);
  }

  async publish(publications: readonly Publication[], signal: AbortSignal): Promise<Refusals> {
    // A backlog from before a restart should not count as an outage while the daemon is still connecting.
    if (!this.#current) await this.#firstAttempt;
    if (!this.#current) throw new BrokerAway(`the broker is not connected: ${this.problem}`);
    const publisher = publications.some(({ qos }) => qos === 2) ? this.#cleanSession : this.#current.publisher;
    return publisher.publish(publications, signal);
  }

  /**
   * Sets the LWT topic to dead, as the broker does only for a connection that breaks, and reads what the broker had
   * sent by then. No further connection is made.
   */
  async sayDead(): Promise<void> {
    this.#stopping.abort();
    void this.#announce(this.settings.lwt_dead);
    await this.#current?.publisher.roundTrip(AbortSignal.timeout(GOODBYE_TIMEOUT_MS)).catch(() => {});
  }

  async close(): Promise<void> {
    this.#stopping.abort();
    await Promise.all([this.#current?.connection.close(), this.#cleanSession.close()]);
    await this.#running;
  }

  async #run(observer: LinkObserver): Promise<void> {
    const { signal } = this.#stopping;
    for (let delay = FIRST_RETRY_MS; !signal.aborted; delay = Math.min(delay * 2, MAX_RETRY_MS)) {
      const attempt = this.#connect(observer);
      this.#firstAttempt ??= attempt;
      const connection = await attempt;
      if (connection) {
        await this.#serve(connection, observer);
        if (this.#shortLives === 0) delay = FIRST_RETRY_MS;
      }
      await sleep(delay, undefined, { signal }).catch(() => {});
    }
  }

  async #connect({ receive }: LinkObserver): Promise<MqttConnection | undefined> {
    const attempt = new AbortController();
    const abort = (): void => attempt.abort(new Error('no answer in time'));
    const timer = setTimeout(abort, CONNECT_TIMEOUT_MS);
    this.#stopping.signal.addEventListener('abort', abort);
    try {
      const connection = await MqttConnection.open(this.#endpoint(), attempt.signal, receive);
      this.#current = { connection, publisher: new ConnectionPublisher(connection) };
      return connection;
    } catch (error) {
      const problem = describeError(error);
      if (problem !== this.problem && !this.#stopping.signal.aborted)
        this.log.error(`Waiting for the broker: ${problem}`);
      this.problem = problem;
      return undefined;
    } finally {
      clearTimeout(timer);
      this.#stopping.signal.removeEventListener('abort', abort);
    }
  }

  async #serve(connection: MqttConnection, observer: LinkObserver): Promise<void> {
    const connectedAt = performance.now();
    try {
      await observer.connected(connection);
      this.#setProblem(undefined);
      this.log.info(`Connected to ${this.address} as ${this.settings.clientid}, with MQTT ${connection.version}`);
      if (!this.#stopping.signal.aborted) void this.#announce(this.settings.lwt_alive);
      observer.ready();
    } catch (cause) {
      connection.gate.destroy(new Error('cannot subscribe', { cause }));
    }
    const reason = describeError(await connection.closed);
    this.#current = undefined;
    this.#setProblem(reason);
    if (this.#stopping.signal.aborted) return;
    if (connection.wasClosed) return observer.lost(undefined);
    this.#shortLives = performance.now() - connectedAt < SHORT_LIFE_MS ? this.#shortLives + 1 : 0;
    const { reasonCode } = connection;
    const clash = reasonCode ? reasonCode === SESSION_TAKEN_OVER : this.#shortLives >= SHORT_LIVES_FOR_CLASH;
    const hint = `. Another client seems to use the client id "${this.settings.clientid}": give each a clientid of its own`;
    const text = `Broker connection lost: ${reason}${clash ? hint : ''}`;
    this.log.warn(text);
    // A connection that keeps breaking is one fault.
    observer.lost(this.#shortLives <= SHORT_LIVES_FOR_CLASH ? text : undefined);
  }

  #setProblem(problem: string | undefined): void {
    this.problem = problem;
    this.since = Date.now();
  }

  #endpoint(): MqttEndpoint {
    const { clientid, cleansession, lwt, lwt_dead } = this.settings;
    const will = lwt ? { topic: lwt, payload: Buffer.from(lwt_dead), qos: 0 as const, retain: true } : undefined;
    return { ...brokerEndpoint(this.settings, clientid), persistent: !cleansession, will };
  }

  async #announce(payload: string): Promise<void> {
    const { lwt: topic } = this.settings;
    if (!topic || !this.#current) return;
    const publication: Publication = { topic, payload, qos: 0, retain: true };
    // If this fails the connection is gone, and the will speaks for it.
    await this.#current.publisher.publish([publication], AbortSignal.timeout(CONNECT_TIMEOUT_MS)).catch(() => {});
  }
}
