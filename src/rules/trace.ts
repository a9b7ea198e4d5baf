import type { Delivery } from '../message/delivery.js';
import type { Value } from '../text/value.js';
import type { DropReason, ItemKind } from './step.js';

/** What a function that remembers has given. Undefined is unknown. */
export interface Recalled {
  /** The call, with the fields of its topic filled in. */
  source: string;
  value: Value | undefined;
}

/** What one rule did with one message, or when one of its timers came due. */
export interface Trace {
  /** Counts up in the order in which the rules began. A rule with a slow function may be heard of later. */
  number: number;
  rule: string;
  cause: 'message' | 'timer';
  /** True if the message is on a topic of the rule's `last()`, and has its alerts evaluated again. */
  isRepeat?: true;
  /** In milliseconds since 1970. */
  time: number;
  topic: string;
  payload: string | Buffer;
  /** With `each`, there can be several of these and deliveries too. */
  drops: { reason: DropReason; why: string }[];
  /** What went wrong on the way, such as a format that could not be filled. */
  warnings: string[];
  recalled: Recalled[];
  sent: { kind: ItemKind; deliveries: Delivery[] }[];
}

export function deliveriesOf(traces: readonly Trace[]): Delivery[] {
  return traces.flatMap(({ sent }) => sent.flatMap(({ deliveries }) => deliveries));
}

/** Counted since the daemon started. */
export interface RuleCounters {
  matched: number;
  /** Payloads that look like JSON and are none. They go on as text. */
  brokenJson?: number;
  dropped: Partial<Record<DropReason, number>>;
}
