import type { Data } from '../message/data.js';
import type { Delivery, Severity } from '../message/delivery.js';
import { decodeText } from '../text/encoding.js';
import type { WrittenText } from './wording.js';

/** The added field in which the results of text functions travel to a service that needs them. */
export const RETURNED = '(returned)';

const NO_TEXTS: readonly WrittenText[] = [];

/** One finished message for one address. */
export interface Job<Address> {
  readonly address: Address;
  /** The name of the address in the section's `targets`. */
  readonly target: string;
  /** The section of the rule that sent it. */
  readonly rule: string;
  /** The real topic, which unlike `data.get('topic')` no payload can override. */
  readonly topic: string;
  /** As it arrived: text, or bytes if it is not UTF-8 or `decode_utf8` is off. */
  readonly payload: string | Buffer;
  /** What to send, for a service that can carry bytes. */
  readonly body: string | Buffer;
  /** What to send, always as text. */
  readonly message: string;
  /** False if the message is the payload as it came. */
  readonly formatted: boolean;
  /** True if the payload stands in for a format that could not be filled. */
  readonly unfilled: boolean;
  /** The formats and templates of the rule as it is now, for a service that needs `written text`. */
  readonly written: readonly WrittenText[];
  readonly title: string;
  readonly priority: number;
  readonly image: string;
  readonly severity: Severity;
  /** Controlled by whoever can publish. */
  readonly data: Data;
  /** When it arrived, in milliseconds since 1970. Its thousandths make it unique, and a retry keeps it. */
  readonly time: number;
}

export function createJob<Address>(
  delivery: Delivery,
  target: { name: string; address: Address; written?: ReadonlyMap<string, readonly WrittenText[]> },
  decodeUtf8: boolean,
): Job<Address> {
  const { data, body, formatted } = delivery;
  const { topic } = data.message;
  const payload = decodeUtf8 ? data.message.payload : Buffer.from(data.message.payload);
  return {
    address: target.address,
    target: target.name,
    rule: delivery.rule,
    topic,
    payload,
    body: decodeUtf8 || formatted ? body : Buffer.from(body),
    message: typeof body === 'string' ? body : decodeText(body),
    formatted,
    unfilled: delivery.unfilled === true,
    written: target.written?.get(delivery.rule) ?? NO_TEXTS,
    title: delivery.title ?? `mqttwarn: ${topic}`,
    priority: delivery.priority ?? 0,
    image: delivery.image ?? '',
    severity: delivery.severity ?? 'info',
    data,
    time: delivery.time,
  };
}
