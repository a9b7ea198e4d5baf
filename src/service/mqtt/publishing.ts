import { abortable } from '../../base/async.js';
import { describeError, errorCode } from '../../base/errors.js';
import type { Publication, Publisher, Refusals } from '../contract.js';
import { Rejected, Unavailable } from '../outcome.js';
import type { MqttConnection } from './connection.js';

/** For MQTT 3, whose brokers do not state their quota. Mosquitto drops QoS 2 messages beyond 20. */
const ASSUMED_QUOTA = { 0: 0, 1: 1000, 2: 10 };
/** The one reason code of PUBACK that says "not now". */
const QUOTA_EXCEEDED = '151';

/** Publishes over one connection, within the broker's quota, and tells which messages the broker has. */
export class ConnectionPublisher implements Publisher {
  #unacknowledged = 0;
  /** Wakes the publishers that wait for the broker, whenever it answers or the connection ends. */
  readonly #waiting = new Set<() => void>();
  /** After a time-out, copies may still be on their way, and more would only pile up behind them. */
  #stalled = false;
  #pings = 0;
  #pongs = 0;

  constructor(private readonly connection: MqttConnection) {
    connection.client.on('packetsend', ({ cmd }) => {
      if (cmd === 'pingreq') this.#pings++;
    });
    connection.client.on('packetreceive', ({ cmd }) => {
      if (cmd !== 'pingresp') return;
      this.#pongs++;
      this.#wake();
    });
    connection.closed.then(() => this.#wake());
  }

  async publish(publications: readonly Publication[], signal: AbortSignal): Promise<Refusals> {
    const { client, gate, sendQuota } = this.connection;
    const refusals: Refusals = new Map();
    const confirmed = new Set<number>();
    let outstanding = 0;
    if (!this.connection.isOpen) throw new Unavailable('the connection has ended');
    try {
      if (this.#stalled) await this.roundTrip(signal);
      this.#stalled = false;
      for (const [index, { topic, payload, qos, retain }] of publications.entries()) {
        const quota = sendQuota ?? ASSUMED_QUOTA[qos];
        if (qos > 0 && this.#unacknowledged >= quota) await this.#until(() => this.#unacknowledged < quota, signal);
        outstanding++;
        if (qos > 0) this.#unacknowledged++;
        client.publish(topic, payload, { qos, retain }, (error) => {
          outstanding--;
          if (error) refusals.set(index, this.#outcome(error));
          if (qos === 0) return;
          if (!error || this.connection.isOpen) confirmed.add(index);
          this.#unacknowledged--;
          this.#wake();
        });
      }
      await this.#until(() => outstanding === 0, signal);
      if (publications.some(({ qos, confirm }) => qos === 0 && confirm)) await this.roundTrip(signal);
      else await abortable(gate.flushed(), signal);
    } catch (cause) {
      this.#stalled = true;
      // Brokers hang up on a message that they will not take. As an unknown error, it is singled out and given up.
      if (!this.connection.isOpen && confirmed.size === 0) {
        throw new Error(`the connection ended during the send: ${describeError(await this.connection.closed)}`);
      }
      const error = new Unavailable('the broker did not confirm the message', { cause });
      for (const index of publications.keys()) if (!confirmed.has(index)) refusals.set(index, error);
    }
    return refusals;
  }

  /** QoS 0 has no acknowledgement, but a broker that answers a ping has read all that came before it. */
  roundTrip(signal: AbortSignal): Promise<void> {
    this.connection.client.sendPing();
    const ping = this.#pings;
    return this.#until(() => this.#pongs >= ping, signal);
  }

  #outcome(cause: Error): Error {
    const passing = !this.connection.isOpen || errorCode(cause) === QUOTA_EXCEEDED;
    return passing ? new Unavailable(cause.message) : new Rejected(cause.message);
  }

  async #until(condition: () => boolean, signal: AbortSignal): Promise<void> {
    const wake = (): void => this.#wake();
    signal.addEventListener('abort', wake);
    try {
      for (;;) {
        if (!this.connection.isOpen) throw await this.connection.closed;
        if (condition()) return;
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
