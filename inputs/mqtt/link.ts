import { EventEmitter } from 'node:events';
import { atMost, sleep } from '../../src/base/async.js';
import { describeError } from '../../src/base/errors.js';
import type { Reporter } from '../../src/base/reporter.js';
import type { Publication, Publisher, Refusals } from '../../src/service/contract.js';
import { MqttPublisher } from '../../src/service/mqtt/client.js';
import { connect, type MqttEndpoint } from '../../src/service/mqtt/connect.js';
import type { MqttConnection, PacketListener } from '../../src/service/mqtt/connection.js';
import { ConnectionPublisher, HungUp } from '../../src/service/mqtt/publishing.js';
import { describeAddress } from '../../src/service/mqtt/transport.js';
import { Unavailable } from '../../src/service/outcome.js';
import { Losses } from './losses.js';
import { type Lwt, LwtAnnouncer } from './lwt.js';

const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;
const GOODBYE_TIMEOUT_MS = 1000;
/** So long without a broker at the start is an event for `[failover]`. */
const FIRST_CONNECTION_MS = 10_000;
/** A connection that keeps breaking is one fault, and only so many of its losses are events. */
const MAX_LOSS_EVENTS = 3;
const MAX_SUSPECT_TOPICS = 1000;

/** A publication that must wait for the link. */
export class BrokerAway extends Unavailable {}

export interface LinkOptions {
  endpoint: MqttEndpoint;
  lwt?: Lwt | undefined;
  reporter: Reporter;
  listener: PacketListener;
  /** Subscribes. The link counts as connected once this resolves. */
  prepare(connection: MqttConnection): Promise<unknown>;
  /** For a group's session, which only the holder of the lease may take, and whose loss may be a takeover. */
  mayConnect?: (() => boolean) | undefined;
}

/** A connection to a broker, made again for as long as the daemon runs. */
export class BrokerLink extends EventEmitter<{ connected: [MqttConnection]; lost: [] }> implements Publisher {
  readonly address: string;
  /** Why it is not connected, if so. */
  problem: string | undefined = 'not connected yet';
  /** When it last connected or lost its connection. */
  since = Date.now();
  readonly lwt: LwtAnnouncer | undefined;
  readonly #endpoint: MqttEndpoint;
  readonly #losses: Losses;
  #current: { connection: MqttConnection; publisher: ConnectionPublisher } | undefined;
  /**
   * A second, clean session. It publishes at QoS 2, where a crash would leave a packet id taken in a persistent one,
   * and it publishes what the broker may have hung up on, so that the subscriptions do not suffer again.
   */
  readonly #aside: MqttPublisher;
  readonly #suspectTopics = new Set<string>();
  readonly #stopping = new AbortController();
  #running: Promise<void> | undefined;
  #firstAttempt: Promise<unknown> | undefined;
  #impatience: NodeJS.Timeout | undefined;

  constructor(private readonly options: LinkOptions) {
    super();
    const { endpoint, lwt } = options;
    this.lwt = lwt && new LwtAnnouncer(lwt, endpoint);
    this.#endpoint = { ...endpoint, will: this.lwt?.will };
    this.#losses = new Losses(endpoint);
    this.#aside = new MqttPublisher({ ...endpoint, clientId: `${endpoint.clientId}-qos2`, persistent: false });
    this.address = describeAddress(endpoint);
  }

  get connection(): MqttConnection | undefined {
    return this.#current?.connection;
  }

  start(): void {
    this.#expectConnection();
    this.#running = this.#run();
  }

  async publish(publications: readonly Publication[], signal: AbortSignal): Promise<Refusals> {
    // A backlog from before a restart should not count as an outage while the daemon is still connecting.
    if (!this.#current) await this.#firstAttempt;
    if (!this.#current) throw new BrokerAway(`the broker is not connected: ${this.problem}`);
    const isAside = publications.some(({ qos, topic }) => qos === 2 || this.#suspectTopics.has(topic));
    if (!isAside && publications[0]) this.#losses.published(publications[0].topic);
    try {
      const refusals = await (isAside ? this.#aside : this.#current.publisher).publish(publications, signal);
      if (isAside) for (const { topic } of publications) this.#suspectTopics.delete(topic);
      return refusals;
    } catch (error) {
      if (!(error instanceof HungUp) || isAside) throw error;
      if (this.#suspectTopics.size > MAX_SUSPECT_TOPICS) this.#suspectTopics.clear();
      this.#suspectTopics.add(publications[0]?.topic ?? '');
      throw new BrokerAway(error.message);
    }
  }

  /**
   * Sets the LWT topic to dead, as the broker does only for a connection that breaks, and reads what the broker had
   * sent by then. No further connection is made.
   */
  async sayDead(): Promise<void> {
    this.#stopping.abort();
    if (this.connection) this.lwt?.announce(this.connection, 'dead');
    await this.roundTrip();
  }

  sayAlive(): void {
    if (this.connection && !this.#stopping.signal.aborted) this.lwt?.announce(this.connection, 'alive');
  }

  /** Resolves when the broker has read all that was written, or after a second. */
  async roundTrip(): Promise<void> {
    const { connection } = this;
    if (connection?.isOpen) await atMost(GOODBYE_TIMEOUT_MS, new Promise<void>((resolve) => connection.ping(resolve)));
  }

  async close(): Promise<void> {
    this.#stopping.abort();
    clearTimeout(this.#impatience);
    await Promise.all([this.connection?.close(), this.#aside.close()]);
    await this.#running;
    await this.#losses.close();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    for (let delay = FIRST_RETRY_MS; !signal.aborted; delay = Math.min(delay * 2, MAX_RETRY_MS)) {
      const attempt = this.options.mayConnect?.() === false ? undefined : this.#connect();
      this.#firstAttempt ??= attempt;
      const connection = await attempt;
      if (connection) await this.#serve(connection);
      if (!attempt || (connection && this.#losses.shortLives === 0)) delay = FIRST_RETRY_MS;
      await sleep(delay, signal);
    }
  }

  async #connect(): Promise<MqttConnection | undefined> {
    const { reporter, listener, mayConnect } = this.options;
    const { signal } = this.#stopping;
    // A group's session is taken over by design, and must be connected to at once after the lease was checked.
    if (!mayConnect && this.#losses.areSuspicious) await this.#losses.openControl(signal);
    try {
      const connection = await connect(this.#endpoint, signal, listener);
      this.#current = { connection, publisher: new ConnectionPublisher(connection) };
      return connection;
    } catch (error) {
      if (error instanceof Error && (await this.lwt?.adaptTo(error.cause, signal))) return this.#connect();
      const problem = describeError(error);
      if (problem !== this.problem && !signal.aborted) reporter.log.error(`Waiting for the broker: ${problem}`);
      this.problem = problem;
      return undefined;
    }
  }

  async #serve(connection: MqttConnection): Promise<void> {
    const { reporter, prepare, mayConnect } = this.options;
    const losses = this.#losses;
    losses.connected();
    await prepare(connection).catch((cause) => connection.destroy(new Error('cannot subscribe', { cause })));
    const wasPrepared = connection.isOpen;
    if (wasPrepared) {
      clearTimeout(this.#impatience);
      this.#setProblem(undefined);
      const version = { 3: '3.1', 4: '3.1.1', 5: '5' }[connection.version];
      reporter.log.info(`Connected to ${this.address} as ${this.#endpoint.clientId}, with MQTT ${version}`);
      this.sayAlive();
      this.emit('connected', connection);
    }
    const reason = await connection.closed;
    this.#current = undefined;
    this.#setProblem(describeError(reason));
    this.emit('lost');
    if (this.#stopping.signal.aborted || connection.wasClosed) return;
    losses.lost();
    const cause = wasPrepared && !mayConnect ? await this.#explain(reason) : undefined;
    if (this.#stopping.signal.aborted) return;
    const text = `Broker connection lost: ${this.problem}${cause ? `. ${cause}` : ''}`;
    reporter.log.warn(text);
    if (mayConnect) this.#expectConnection();
    else if (losses.shortLives <= MAX_LOSS_EVENTS) reporter.raise('brokerdisconnected', text);
  }

  async #explain(reason: Error): Promise<string | undefined> {
    const { lwt } = this;
    const wasForbidden = lwt?.isForbidden;
    if (this.#losses.areSuspicious || wasForbidden) await lwt?.examine(this.#stopping.signal);
    return lwt?.isForbidden && !wasForbidden ? lwt.warnings.at(-1) : this.#losses.explain(reason);
  }

  /** Raises an event unless a connection is made soon. */
  #expectConnection(): void {
    const { reporter, mayConnect } = this.options;
    clearTimeout(this.#impatience);
    this.#impatience = setTimeout(() => {
      if (mayConnect?.() === false) return;
      reporter.raise(
        'brokerdisconnected',
        `No connection to the broker as ${this.#endpoint.clientId}: ${this.problem}`,
      );
    }, FIRST_CONNECTION_MS);
  }

  #setProblem(problem: string | undefined): void {
    this.problem = problem;
    this.since = Date.now();
  }
}
