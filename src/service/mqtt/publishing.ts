import { abortable } from '../../base/async.js';
import { describeError } from '../../base/errors.js';
import type { QoS } from '../../message/message.js';
import type { Publication, Publisher, Refusals } from '../contract.js';
import { Rejected, Unavailable } from '../outcome.js';
import type { MqttConnection } from './connection.js';
import { BrokerRefusal, REASON } from './reasons.js';

/** For MQTT 3, whose brokers do not state their quota. Mosquitto drops QoS 2 messages beyond 20. */
const ASSUMED_QUOTA = { 0: 0, 1: 1000, 2: 10 };
/** Packet ids must be left for other requests. */
const LARGEST_QUOTA = 60_000;

/** The connection ended while the broker had confirmed nothing. Brokers hang up on a message that they will not take. */
export class HungUp extends Error {}

/** Publishes over one connection, within the broker's limits, and tells which messages the broker has. */
export class ConnectionPublisher implements Publisher {
  #unacknowledged = 0;
  /** Wakes the publishers that wait for the broker, whenever it answers or the connection ends. */
  readonly #waiting = new Set<() => void>();
  /** After a time-out, copies may still be on their way, and more would only pile up behind them. */
  #stalled = false;

  constructor(private readonly connection: MqttConnection) {
    void connection.closed.then(() => this.#wake());
  }

  async publish(publications: readonly Publication[], signal: AbortSignal): Promise<Refusals> {
    const { connection } = this;
    const refusals: Refusals = new Map();
    const answered = new Set<number>();
    let [outstanding, wantsProof] = [0, false];
    if (!connection.isOpen) throw new Unavailable('the connection has ended');
    try {
      if (this.#stalled) await this.roundTrip(signal);
      this.#stalled = false;
      for (const [index, wanted] of publications.entries()) {
        const publication = this.#withinLimits(wanted);
        const { qos } = publication;
        const quota = this.#quota(qos);
        if (qos > 0 && this.#unacknowledged >= quota) await this.#until(() => this.#unacknowledged < quota, signal);
        try {
          connection.publish(publication, (code) => {
            if (code >= 128) refusals.set(index, refusal(code));
            answered.add(index);
            outstanding--;
            this.#unacknowledged--;
            this.#wake();
          });
        } catch (error) {
          refusals.set(index, new Rejected(describeError(error)));
          answered.add(index);
          continue;
        }
        wantsProof ||= qos === 0 && (wanted.confirm === true || wanted.qos > 0);
        outstanding += Math.sign(qos);
        this.#unacknowledged += Math.sign(qos);
      }
      if (wantsProof) await this.roundTrip(signal);
      else if (outstanding === 0) await abortable(connection.flushed(), signal);
      if (outstanding > 0) await this.#until(() => outstanding === 0, signal);
    } catch (cause) {
      this.#stalled = true;
      if (!connection.isOpen && answered.size === 0) {
        throw new HungUp(`the connection ended during the send: ${describeError(await connection.closed)}`);
      }
      const error = new Unavailable('the broker did not confirm the message', { cause });
      for (const index of publications.keys()) if (!answered.has(index)) refusals.set(index, error);
    }
    return refusals;
  }

  /** QoS 0 has no acknowledgement, but a broker that answers a ping has read all that came before it. */
  roundTrip(signal: AbortSignal): Promise<void> {
    let isAnswered = false;
    this.connection.ping(() => {
      isAnswered = true;
      this.#wake();
    });
    return this.#until(() => isAnswered, signal);
  }

  /** A message is worth more at a lower QoS, or not retained, than refused. */
  #withinLimits(publication: Publication): Publication {
    const { maximumQoS = 2, retainAvailable = true } = this.connection.limits;
    const { qos, retain } = publication;
    if (qos <= maximumQoS && (retainAvailable || !retain)) return publication;
    return { ...publication, qos: Math.min(qos, maximumQoS) as QoS, retain: retain && retainAvailable };
  }

  #quota(qos: QoS): number {
    const { version, limits } = this.connection;
    return version === 5 ? Math.min(limits.receiveMaximum ?? LARGEST_QUOTA, LARGEST_QUOTA) : ASSUMED_QUOTA[qos];
  }

  async #until(condition: () => boolean, signal: AbortSignal): Promise<void> {
    const wake = (): void => this.#wake();
    signal.addEventListener('abort', wake);
    try {
      while (!condition()) {
        if (!this.connection.isOpen) throw await this.connection.closed;
        signal.throwIfAborted();
        await new Promise<void>((resolve) => this.#waiting.add(resolve));
      }
    } finally {
      signal.removeEventListener('abort', wake);
    }
  }

  #wake(): void {
    if (this.#waiting.size === 0) return;
    for (const resume of this.#waiting) resume();
    this.#waiting.clear();
  }
}

function refusal(code: number): Error {
  const { message } = new BrokerRefusal('refused the message', code);
  return code === REASON.quotaExceeded ? new Unavailable(message) : new Rejected(message);
}
