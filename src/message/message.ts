import { isUtf8 } from 'node:buffer';
import { decodeText } from '../text/encoding.js';
import { parseJson } from '../text/json.js';
import type { Dict, Value } from '../text/value.js';

export type QoS = 0 | 1 | 2;

export interface MessageDetails {
  qos?: QoS;
  retain?: boolean;
  /** MQTT 5 user properties. */
  properties?: Dict | undefined;
  audience?: Audience | undefined;
}

/** Narrows down which of the matching rules get a message. */
export interface Audience {
  /** Only rules whose topic begins with this `$share/GROUP/`. The empty text stands for the rules without one. */
  share?: string | undefined;
  /** True for a retained message that the rules have had before. It is for those that have not. */
  isReplay?: boolean | undefined;
  /** True for a likely copy that the state reflects already. It is for the stateless rules, where a repeat is cheap. */
  isInState?: boolean | undefined;
}

const UNREAD = Symbol('unread');

/** What JSON with text in it, which may be in an old encoding, can begin with. */
const JSON_STARTS = Buffer.from('{[" \t\r\n');

/** Spares binary formats the conversion to text. */
function mayBeJson(payload: string | Buffer): boolean {
  return typeof payload === 'string' || JSON_STARTS.includes(payload[0] ?? 0);
}

/** A message as it arrived. It is decoded at most once, however many rules look at it, and never changed. */
export class Message {
  readonly topic: string;
  /** Text, or bytes if it is not UTF-8. */
  readonly payload: string | Buffer;
  /** When it arrived, in milliseconds since 1970. */
  readonly time: number;
  readonly qos: QoS;
  readonly retain: boolean;
  readonly properties: Dict | undefined;
  readonly audience: Audience | undefined;
  #json: Value | undefined | typeof UNREAD = UNREAD;

  constructor(topic: string, payload: string | Buffer, time: number, details: MessageDetails = {}) {
    this.topic = topic;
    this.payload = typeof payload !== 'string' && isUtf8(payload) ? payload.toString() : payload;
    this.time = time;
    this.qos = details.qos ?? 0;
    this.retain = details.retain ?? false;
    this.properties = details.properties;
    this.audience = details.audience;
  }

  /** The payload where only text will do. */
  get text(): string {
    return typeof this.payload === 'string' ? this.payload : decodeText(this.payload);
  }

  /** The decoded payload, or undefined if it is not JSON. */
  get json(): Value | undefined {
    if (this.#json === UNREAD) this.#json = mayBeJson(this.payload) ? parseJson(this.text) : undefined;
    return this.#json;
  }
}
