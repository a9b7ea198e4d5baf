import { EventEmitter } from 'node:events';
import { atMost, sleep } from '../../src/base/async.js';
import { describeError } from '../../src/base/errors.js';
import type { Reporter } from '../../src/base/reporter.js';
import type { Publication, Publisher, Refusals } from '../../src/service/contract.js';
import { MqttPublisher } from '../../src/service/mqtt/client.js';
import { connect, type MqttEndpoint } from '../../src/service/mqtt/connect.js';
import type { MqttConnection, PacketListener } from '../../src/service/mqtt/connection.js';
import { ConnectionPublisher, HungUp } from '../../src/service/mqtt/publishing.js';
import { BrokerRefusal, REASON } from '../../src/service/mqtt/reasons.js';
import { describeAddress } from '../../src/service/mqtt/transport.js';
import { Unavailable } from '../../src/service/outcome.js';

const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;
const CONNECT_TIMEOUT_MS = 20_000;
const GOODBYE_TIMEOUT_MS = 1000;
/** So long without a broker at the start is an event for `[failover]`. */
const FIRST_CONNECTION_MS = 10_000;
/** A connection that the broker ends sooner than this, several times running, points to a client id clash. */
const SHORT_LIFE_MS = 15_000;
const SHORT_LIVES_FOR_CLASH = 3;
const MAX_SUSPECT_TOPICS = 1000;

/** A publication that must wait for the link. */
export class BrokerAway extends Unavailable {}

/** The topic that says whether the daemon is alive, and its two payloads. */
export interface Lwt {
  topic: string;
  alive: string;
  dead: string;
}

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
  readonly #endpoint: MqttEndpoint;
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
  #shortLives = 0;

  constructor(private readonly options: LinkOptions) {
    super();
    const { endpoint, lwt } = options;
    const will = lwt && { topic: lwt.topic, payload: Buffer.from(lwt.dead), qos: 0 as const, retain: true };
    this.#endpoint = { ...endpoint, will };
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
    this.#announce('dead');
    await this.roundTrip();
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
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    for (let delay = FIRST_RETRY_MS; !signal.aborted; delay = Math.min(delay * 2, MAX_RETRY_MS)) {
      const attempt = this.options.mayConnect?.() === false ? undefined : this.#connect();
      this.#firstAttempt ??= attempt;
      const connection = await attempt;
      if (connection) await this.#serve(connection);
      if (!attempt || (connection && this.#shortLives === 0)) delay = FIRST_RETRY_MS;
      await sleep(delay, signal);
    }
  }

  async #connect(): Promise<MqttConnection | undefined> {
    const { log } = this.options.reporter;
    const attempt = new AbortController();
    const abort = (): void => attempt.abort(new Error('no answer in time'));
    const timer = setTimeout(abort, CONNECT_TIMEOUT_MS);
    this.#stopping.signal.addEventListener('abort', abort);
    try {
      const connection = await connect(this.#endpoint, attempt.signal, this.options.listener);
      this.#current = { connection, publisher: new ConnectionPublisher(connection) };
      return connection;
    } catch (error) {
      const problem = describeError(error);
      const { will } = this.#endpoint;
      if (will?.retain && error instanceof Error && reasonCodeOf(error.cause) === REASON.noRetain) {
        log.warn('The broker keeps no retained messages, so those on the lwt topic are not retained');
        will.retain = false;
      } else if (problem !== this.problem && !this.#stopping.signal.aborted) {
        log.error(`Waiting for the broker: ${problem}`);
      }
      this.problem = problem;
      return undefined;
    } finally {
      clearTimeout(timer);
      this.#stopping.signal.removeEventListener('abort', abort);
    }
  }

  async #serve(connection: MqttConnection): Promise<void> {
    const { reporter, prepare, mayConnect } = this.options;
    const connectedAt = performance.now();
    await prepare(connection).catch((cause) => connection.destroy(new Error('cannot subscribe', { cause })));
    if (connection.isOpen) {
      clearTimeout(this.#impatience);
      this.#setProblem(undefined);
      const version = { 3: '3.1', 4: '3.1.1', 5: '5' }[connection.version];
      reporter.log.info(`Connected to ${this.address} as ${this.#endpoint.clientId}, with MQTT ${version}`);
      if (!this.#stopping.signal.aborted) this.#announce('alive');
      this.emit('connected', connection);
    }
    const reason = await connection.closed;
    this.#current = undefined;
    this.#setProblem(describeError(reason));
    this.emit('lost');
    if (this.#stopping.signal.aborted || connection.wasClosed) return;
    this.#shortLives = performance.now() - connectedAt < SHORT_LIFE_MS ? this.#shortLives + 1 : 0;
    const text = `Broker connection lost: ${this.problem}${mayConnect ? '' : this.#hint(reason)}`;
    reporter.log.warn(text);
    if (mayConnect) this.#expectConnection();
    // A connection that keeps breaking is one fault.
    else if (this.#shortLives <= SHORT_LIVES_FOR_CLASH) reporter.raise('brokerdisconnected', text);
  }

  #hint(reason: Error): string {
    const code = reasonCodeOf(reason);
    const isClash = code ? code === REASON.sessionTakenOver : this.#shortLives >= SHORT_LIVES_FOR_CLASH;
    if (!isClash) return '';
    return `. Another client seems to use the client id "${this.#endpoint.clientId}": give each a clientid of its own`;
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

  #announce(state: 'alive' | 'dead'): void {
    const { lwt } = this.options;
    const retain = this.#endpoint.will?.retain ?? false;
    if (lwt) this.connection?.publish({ topic: lwt.topic, payload: lwt[state], qos: 0, retain });
  }
}

function reasonCodeOf(error: unknown): number | undefined {
  return error instanceof BrokerRefusal ? error.reasonCode : undefined;
}
