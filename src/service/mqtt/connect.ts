import type { Duplex } from 'node:stream';
import type { IConnectPacket } from 'mqtt-packet';
import { abortable } from '../../base/async.js';
import { MqttConnection, type PacketListener } from './connection.js';
import { connectionFailure, NoAnswer } from './diagnosis.js';
import { NotMqtt, type ProtocolVersion } from './packets.js';
import { REASON, reasonCodeOf } from './reasons.js';
import { type MqttAddress, openTransport } from './transport.js';

export const NEVER_EXPIRES = 0xffff_ffff;
/**
 * Unacknowledged messages that an MQTT 5 broker may send. More make commits larger, but Mosquitto searches that list
 * for every packet.
 */
const RECEIVE_MAXIMUM = 1000;
/** Some old brokers hang up on MQTT 5 without a word. So does a cut connection, but not this many times in a row. */
const HANG_UPS_FOR_REFUSAL = 3;
const CONNECT_TIMEOUT_MS = 20_000;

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
  /** True if the user's options include `url`, so that advice can name it. */
  hasUrlOption?: boolean | undefined;
  /** Takes the place of the network. */
  transport?: ((signal: AbortSignal) => Promise<Duplex>) | undefined;
}

/** The endpoints that have spoken MQTT 5, whose hanging up is therefore no refusal of it. */
const speakersOf5 = new WeakSet<MqttEndpoint>();

/** Resolves once the broker has accepted the connection. Throws `Unavailable`, with the likely cause. */
export async function connect(
  endpoint: MqttEndpoint,
  signal: AbortSignal,
  listener?: PacketListener,
  timeout = CONNECT_TIMEOUT_MS,
): Promise<MqttConnection> {
  const attempt = new AbortController();
  const abort = (): void => attempt.abort(signal.reason);
  const timer = setTimeout(() => attempt.abort(new Error('no answer in time')), timeout);
  signal.addEventListener('abort', abort);
  try {
    signal.throwIfAborted();
    return await negotiate(endpoint, attempt.signal, listener);
  } catch (error) {
    throw connectionFailure(error, endpoint);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

async function negotiate(
  endpoint: MqttEndpoint,
  signal: AbortSignal,
  listener?: PacketListener,
): Promise<MqttConnection> {
  let version = endpoint.protocol ?? 5;
  for (let hangUps = 1; ; hangUps++) {
    const socket = await (endpoint.transport?.(signal) ?? openTransport(endpoint, signal));
    const connection = new MqttConnection(socket, version, connectPacket(endpoint, version), listener);
    const answer = Promise.race([connection.accepted, connection.closed]);
    const failure = await abortable(answer, signal, () => connection.destroy());
    if (!failure) {
      if (version === 5) speakersOf5.add(endpoint);
      return connection;
    }
    const code = reasonCodeOf(failure);
    const isRefusal = code === REASON.oldVersionOnly || code === REASON.unsupportedVersion;
    const isHangUp = code === undefined && !(failure instanceof NotMqtt);
    const mayFallBack = version === 5 && !endpoint.protocol && (isRefusal || (isHangUp && !speakersOf5.has(endpoint)));
    if (!mayFallBack) throw isHangUp ? new NoAnswer(failure.message, { cause: failure }) : failure;
    if (isRefusal || hangUps === HANG_UPS_FOR_REFUSAL) version = 4;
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
