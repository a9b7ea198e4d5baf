import type { Data } from './data.js';

export const SEVERITIES = ['info', 'success', 'warning', 'failure'] as const;
export type Severity = (typeof SEVERITIES)[number];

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
}

/**
 * Where rules put their results. All that is handed over in one synchronous run of code is committed in one
 * transaction, so state never disagrees with the deliveries that it caused.
 */
export interface Outbox {
  enqueue(delivery: Delivery): void;
  /** Keeps `value` under a key, or with undefined forgets the key. */
  saveState(scope: string, key: string, value: string | undefined): void;
  /** What was saved in a scope, least recently saved first. */
  loadState(scope: string): Iterable<[key: string, value: string]>;
  stateScopes(): string[];
  /** Resolves when all that was handed over so far is on disk. While the disk is full, it waits. */
  committed(): Promise<void>;
}
