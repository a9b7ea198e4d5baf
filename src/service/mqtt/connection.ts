import { createRequire } from 'node:module';
import type { MqttClient as Client, IClientOptions, IConnackPacket, IPublishPacket } from 'mqtt';
import { abortable } from '../../base/async.js';
import { errorCode } from '../../base/errors.js';
import { Unavailable } from '../outcome.js';
import { AcknowledgementGate } from './gate.js';
import { describeAddress, type MqttAddress, openTransport } from './transport.js';

/** Return codes of CONNACK, in MQTT 3 and 5, that turn down the protocol version. */
const WRONG_VERSION = ['1', '132'];
const NEVER_EXPIRES = 0xffff_ffff;
/**
 * Unacknowledged messages that an MQTT 5 broker may send. More make commits larger, but Mosquitto searches that list
 * for every packet, and a crash repeats all of them.
 */
const RECEIVE_MAXIMUM = 1000;

export interface MqttEndpoint extends MqttAddress {
  clientId: string;
  username?: string | undefined;
  password?: string | undefined;
  /** 3 is MQTT 3.1 and 4 is 3.1.1. Without it, 5 is tried and then 4. */
  protocol?: 3 | 4 | 5 | undefined;
  /** In seconds. */
  keepalive?: number | undefined;
  /** Whether the broker keeps subscriptions and messages while the client is away. */
  persistent?: boolean | undefined;
  will?: IClientOptions['will'];
}

/** Gets each message once. One of QoS 1 or 2 is acknowledged when `connection.gate` is told to release it. */
export type Receiver = (packet: IPublishPacket, connection: MqttConnection) => void;

/** One network connection to a broker. It does not reconnect: what was under way fails, and its owner tries again. */
export class MqttConnection {
  /** Resolves with the reason when the connection has ended. */
  readonly closed: Promise<Error>;
  /** The reason code with which an MQTT 5 broker ended it, if it gave one. */
  reasonCode: number | undefined;
  /** Whether this side said goodbye. */
  wasClosed = false;
  #connack: IConnackPacket | undefined;

  private constructor(
    readonly client: Client,
    readonly gate: AcknowledgementGate,
    receive: Receiver | undefined,
  ) {
    let reason: Error | undefined;
    const note = (error: Error): void => {
      reason ??= error;
    };
    client.on('error', note);
    gate.on('error', note);
    client.on('disconnect', ({ reasonCode }) => {
      this.reasonCode = reasonCode;
      note(new Error(`the broker ended the connection with reason code ${reasonCode}`));
    });
    this.closed = new Promise((resolve) => {
      gate.on('close', () => resolve(reason ?? new Error('the broker closed the connection')));
    });
    // The 'message' event would not do: for QoS 2 it comes only after the broker has been told to forget the message.
    client.on('packetreceive', (packet) => {
      if (packet.cmd === 'connack') this.#connack = packet;
      else if (packet.cmd === 'publish') receive?.(packet, this);
    });
  }

  static async open(endpoint: MqttEndpoint, signal: AbortSignal, receive?: Receiver): Promise<MqttConnection> {
    // The package's main file also loads every transport, which costs memory and is of no use here.
    const { default: MqttClient } = createRequire(import.meta.url)('mqtt/lib/client') as { default: typeof Client };
    const versions = endpoint.protocol ? [endpoint.protocol] : ([5, 4] as const);
    let cause: unknown;
    try {
      for (const version of versions) {
        const gate = new AcknowledgementGate(await openTransport(endpoint, signal));
        const client = new MqttClient(() => gate, clientOptions(endpoint, version));
        const connection = new MqttConnection(client, gate, receive);
        const accepted = new Promise<undefined>((resolve) => client.once('connect', () => resolve(undefined)));
        cause = await abortable(Promise.race([accepted, connection.closed]), signal, () => gate.destroy());
        if (!cause) return connection;
        // Some old brokers hang up on MQTT 5 without a word.
        if (connection.#connack && !WRONG_VERSION.includes(errorCode(cause) ?? '')) break;
      }
    } catch (error) {
      cause = error;
    }
    throw new Unavailable(`cannot connect to ${describeAddress(endpoint)}`, { cause });
  }

  get version(): string {
    return { 3: '3.1', 4: '3.1.1', 5: '5' }[this.client.options.protocolVersion ?? 4];
  }

  get isOpen(): boolean {
    return !this.gate.destroyed;
  }

  get hasSubscriptionIds(): boolean {
    return this.version === '5' && this.#connack?.properties?.subscriptionIdentifiersAvailable !== false;
  }

  /** How many unacknowledged messages the broker takes from this client. MQTT 3 does not say. */
  get sendQuota(): number | undefined {
    return this.version === '5' ? (this.#connack?.properties?.receiveMaximum ?? 65_535) : undefined;
  }

  /** Says goodbye, so that the broker does not publish the will. */
  async close(): Promise<void> {
    const impatience = setTimeout(() => this.gate.destroy(), 1000);
    this.wasClosed = true;
    if (this.isOpen) this.client.end();
    await this.closed;
    clearTimeout(impatience);
  }
}

function clientOptions(endpoint: MqttEndpoint, version: 3 | 4 | 5): IClientOptions {
  const { clientId, username, password, will, persistent = false, keepalive = 60 } = endpoint;
  return {
    protocolVersion: version,
    protocolId: version === 3 ? 'MQIsdp' : 'MQTT',
    clientId,
    username,
    password: username === undefined ? undefined : password,
    keepalive,
    will,
    clean: !persistent,
    properties: { receiveMaximum: RECEIVE_MAXIMUM, sessionExpiryInterval: persistent ? NEVER_EXPIRES : 0 },
    reconnectPeriod: 0,
    resubscribe: false,
    reschedulePings: false,
    queueQoSZero: false,
    // The cache of all 65,536 two-byte numbers costs more memory than it saves time.
    writeCache: false,
    log: () => {},
  };
}
