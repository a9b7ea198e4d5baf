// Says why a connection to a broker could not be made, and which option mends that.
import { describeError, errorCode } from '../../base/errors.js';
import { Unavailable } from '../outcome.js';
import { NotMqtt } from './packets.js';
import { BrokerRefusal, REASON } from './reasons.js';
import { describeAddress, type MqttAddress } from './transport.js';

/** The server took the connection, and ended it without an answer. */
export class NoAnswer extends Error {}

export interface DiagnosedEndpoint extends MqttAddress {
  username?: string | undefined;
  will?: { topic: string } | undefined;
  /** True if its options include `url`, which can name a WebSocket. */
  hasUrlOption?: boolean | undefined;
}

const WANTS_TLS = 'set tls = True, or use a port without TLS';
const HAS_NO_TLS = 'The port seems to have no TLS: use the TLS port, usually 8883, or remove tls and ca_certs';

/** By the code of a network or TLS error. The first that matches counts. */
const BY_CODE: [RegExp, string][] = [
  [/^ECONNREFUSED$/, 'Nothing listens there: check hostname and port, and that the broker listens on that address'],
  [/^(ENOTFOUND|EAI_\w+)$/, 'The name is not known: check hostname'],
  [/^(ETIMEDOUT|E(HOST|NET)\w+)$/, 'The host cannot be reached: check hostname, port and any firewall'],
  [/ALTNAME_INVALID/, 'Set hostname to a name that the certificate has, or tls_insecure = True to check nothing'],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/, "Renew the broker's certificate, or correct this machine's clock"],
  [/SELF_SIGNED|^UNABLE_TO_/, 'Set ca_certs to the file of the certificate, or of the authority that signed it'],
  [
    /ALERT_\w*(CERTIFICATE|UNKNOWN_CA)/,
    'The broker wants a client certificate that it trusts: set certfile and keyfile',
  ],
  [/KEY_VALUES_MISMATCH/, 'The keyfile does not belong to the certfile'],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/, HAS_NO_TLS],
  [/PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL/, 'The broker has no version of TLS that is allowed here: check tls_version'],
];

function webSocketAdvice({ hasUrlOption, scheme }: DiagnosedEndpoint): string {
  const url = `url = ${scheme === 'mqtts' ? 'wss' : 'ws'}://HOST:PORT/PATH`;
  return `set port to the MQTT port${hasUrlOption ? `, or for WebSockets ${url}` : ''}`;
}

function adviceOnRefusal(code: number, { username, will }: DiagnosedEndpoint): string | undefined {
  const login = username === undefined ? 'Set username and password' : 'Check username and password';
  if (code === REASON.oldBadLogin || code === REASON.badLogin) return login;
  if (code === REASON.oldNotAuthorized || code === REASON.notAuthorized) {
    return will ? `${login}. If the user may not publish to ${will.topic}, set lwt = None` : login;
  }
  if (code === REASON.oldVersionOnly || code === REASON.unsupportedVersion) return 'Remove or change protocol';
  return code === REASON.oldBadClientId || code === REASON.badClientId ? 'Choose another client id' : undefined;
}

function adviceOnAnswer(start: string, endpoint: DiagnosedEndpoint): string {
  // A TLS alert is a record of type 21 and major version 3.
  if (start.startsWith('\x15\x03')) return `The port has TLS: ${WANTS_TLS}`;
  if (/^(HTTP\/|<)/.test(start)) return `The port speaks HTTP: ${webSocketAdvice(endpoint)}`;
  const other = start.startsWith('AMQP') ? 'AMQP' : start.startsWith('INFO ') ? 'NATS' : 'another protocol';
  return `The port speaks ${other}: set port to the MQTT port, usually 1883`;
}

function adviceOnHangUp(endpoint: DiagnosedEndpoint): string {
  const other = `If the port speaks HTTP, ${webSocketAdvice(endpoint)}`;
  if (endpoint.scheme === 'mqtt') return `The port may have TLS: ${WANTS_TLS}. ${other}`;
  return `The broker may want a client certificate: set certfile and keyfile. ${other}`;
}

function adviceOnCode(error: unknown): string | undefined {
  const code = errorCode(error) ?? '';
  // A WebSocket has the code EPROTO for all of OpenSSL's errors.
  const key = code === 'EPROTO' ? describeError(error).toUpperCase().replaceAll(' ', '_') : code;
  return BY_CODE.find(([pattern]) => pattern.test(key))?.[1];
}

function adviceOn(error: unknown, endpoint: DiagnosedEndpoint): string | undefined {
  if (error instanceof BrokerRefusal) return adviceOnRefusal(error.reasonCode, endpoint);
  if (error instanceof NotMqtt) return adviceOnAnswer(error.start.toString('latin1'), endpoint);
  if (error instanceof NoAnswer) return adviceOnCode(error.cause) ?? adviceOnHangUp(endpoint);
  const known = adviceOnCode(error);
  if (known) return known;
  const [code, text] = [errorCode(error) ?? '', describeError(error)];
  if (code === 'ECONNRESET' && ['mqtts', 'wss'].includes(endpoint.scheme)) return HAS_NO_TLS;
  if (text.startsWith('Unexpected server response')) return 'The server has no WebSocket there: check the path of url';
  if (endpoint.scheme.startsWith('ws') && /^(ECONNRESET|HPE_\w+)$/.test(code)) {
    return 'The port may speak plain MQTT, or differ in TLS: check the scheme and port of url';
  }
  return /in time|timeout/i.test(text) ? 'Check hostname, port and any firewall' : undefined;
}

/** The error for a failed attempt. Its cause is the original, unless that is a dump of OpenSSL's. */
export function connectionFailure(error: unknown, endpoint: DiagnosedEndpoint): Unavailable {
  const text = describeError(error);
  const tlsReason = /:error:\w+:[^:]*:[^:]*:([^:]+)/.exec(text)?.[1];
  const advice = adviceOn(error, endpoint);
  const what = tlsReason ? `TLS failed: ${tlsReason}` : text;
  const message = `cannot connect to ${describeAddress(endpoint)}: ${what}${advice ? `. ${advice}` : ''}`;
  return new Unavailable(message, tlsReason ? {} : { cause: error });
}
