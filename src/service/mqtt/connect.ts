import type { Duplex } from 'node:stream';
import type { IConnectPacket } from 'mqtt-packet';
import { abortable } from '../../base/async.js';
import { Unavailable } from '../outcome.js';
import { MqttConnection, type PacketListener } from './connection.js';
import { NotMqtt, type ProtocolVersion } from './packets.js';
import { BrokerRefusal, REASON } from './reasons.js';
import { describeAddress, type MqttAddress, openTransport } from './transport.js';

const NEVER_EXPIRES = 0xffff_ffff;
/**
 * Unacknowledged messages that an MQTT 5 broker may send. More make commits larger, but Mosquitto searches that list
 * for every packet.
 */
const RECEIVE_MAXIMUM = 1000;
/** Some old brokers hang up on MQTT 5 without a word. So does a cut connection, but not this many times in a row. */
const HANG_UPS_FOR_REFUSAL = 3;

export interface MqttEndpoint extends MqttAddress {
  clientId: string;
  username?: string | undefined;
  password?: string | undefined;
  /** 3 is MQTT 3.1 and 4 is 3.1.1. Without it, 5 is tried, and 4 if the broker refuses that. */
  protocol?: ProtocolVersion | undefined;
  /** In seconds. */
  keepalive?: number | undefined;
  /** Whether the broker keeps subscriptions and messages while the client is away. */
  persistent?: boolean | undefined;
  will?: IConnectPacket['will'];
  /** Takes the place of the network. */
  transport?: ((signal: AbortSignal) => Promise<Duplex>) | undefined;
}

/** The endpoints that have spoken MQTT 5, whose hanging up is therefore no refusal of it. */
const speakersOf5 = new WeakSet<MqttEndpoint>();

/** Resolves once the broker has accepted the connection. Throws `Unavailable`. */
export async function connect(
  endpoint: MqttEndpoint,
  signal: AbortSignal,
  listener?: PacketListener,
): Promise<MqttConnection> {
  let version = endpoint.protocol ?? 5;
  try {
    for (let hangUps = 1; ; hangUps++) {
      const socket = await (endpoint.transport?.(signal) ?? openTransport(endpoint, signal));
      const connection = new MqttConnection(socket, version, connectPacket(endpoint, version), listener);
      const answer = Promise.race([connection.accepted, connection.closed]);
      const failure = await abortable(answer, signal, () => connection.destroy());
      if (!failure) {
        if (version === 5) speakersOf5.add(endpoint);
        return connection;
      }
      const code = failure instanceof BrokerRefusal ? failure.reasonCode : undefined;
      const isRefusal = code === REASON.oldVersionOnly || code === REASON.unsupportedVersion;
      const isHangUp = code === undefined && !(failure instanceof NotMqtt) && !speakersOf5.has(endpoint);
      if (version !== 5 || endpoint.protocol || !(isRefusal || isHangUp)) throw failure;
      if (isRefusal || hangUps === HANG_UPS_FOR_REFUSAL) version = 4;
    }
  } catch (cause) {
    throw new Unavailable(`cannot connect to ${describeAddress(endpoint)}`, { cause });
  }
}

function connectPacket(endpoint: MqttEndpoint, version: ProtocolVersion): IConnectPacket {
  const { clientId, username, password, will, persistent = false, keepalive = 60 } = endpoint;
  return {
    cmd: 'connect',
    protocolVersion: version,
    protocolId: version === 3 ? 'MQIsdp' : 'MQTT',
    clientId,
    username,
    password: username === undefined || password === undefined ? undefined : Buffer.from(password),
    keepalive,
    will,
    clean: !persistent,
    properties: { receiveMaximum: RECEIVE_MAXIMUM, sessionExpiryInterval: persistent ? NEVER_EXPIRES : 0 },
  };
}
