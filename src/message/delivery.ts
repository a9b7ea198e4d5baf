import { Data } from './data.js';
import type { Message } from './message.js';

export const SEVERITIES = ['info', 'success', 'warning', 'failure'] as const;
export type Severity = (typeof SEVERITIES)[number];

/** The firing of an alert that a delivery announces, or whose end it announces. */
export interface AlertRef {
  key: string;
  /** Grows with each firing of the rule. */
  id: number;
  resolved?: true | undefined;
}

/** What a rule wants one target to get. */
export interface Delivery {
  /** The target's `id`. */
  target: string;
  /** The section that made it. */
  rule: string;
  /** When the message arrived or the timer fired, in milliseconds since 1970. */
  time: number;
  data: Data;
  /** The rendered text, or the payload as it came. */
  body: string | Buffer;
  /** False if `body` is the payload because the rule has no format, or could not fill it. */
  formatted: boolean;
  /** True if the rule has a format, and could not fill it. */
  unfilled?: true | undefined;
  /** Absent for the default, `mqttwarn: TOPIC`. */
  title?: string | undefined;
  image?: string | undefined;
  priority?: number | undefined;
  severity?: Severity | undefined;
  /** The rule's own `max_age` in milliseconds, which beats the service's. */
  maxAge?: number | undefined;
  /** When it was put back from the dead letters. Its age counts from then. */
  resent?: number | undefined;
  /** Takes this one's place at its first failure. */
  fallback?: Delivery | undefined;
  /** Why it cannot be sent at all, such as data that the target's markup cannot hold. It becomes a dead letter. */
  refusal?: string | undefined;
  /** The alerts that it tells of: one, or in a digest any number. */
  alerts?: readonly AlertRef[] | undefined;
  /** True for a `resolved` text, which is sent only if the target got the firing. */
  resolves?: true | undefined;
}

/** The queue of messages that wait for a rule, which is where one goes that the rule had refused. */
export const INBOX = 'mqttwarn:inbox';
/** The queue of messages that wait for a group's stateful rules, as while Redis is away. */
export const GROUP_INBOX = 'mqttwarn:group';

/** Which rules an entry of the inbox is for, and what is known of it. It is stored as the entry's fields. */
export type InboxNote = {
  /** The id of the one pipeline that it is for. Without it, it is for all of a group's stateful rules. */
  pipeline?: string;
  /** The number of the lease under which it arrived. Under any other, it is late. */
  lease?: number;
  /** True if the rules have run under that lease, and only their commit is missing. */
  isEvaluated?: boolean;
  /** True if it came through an instance's own session, from before the group had an owner. */
  isDrained?: boolean;
  /** True if it goes past the rule's filter, as when a function has sent it. */
  isSent?: boolean;
};

export function inboxDelivery(message: Message, note: InboxNote): Delivery {
  const { time, payload } = message;
  return { target: INBOX, rule: '', time, data: new Data(message, note), body: payload, formatted: false };
}
