import { EventEmitter } from 'node:events';
import type { Logger } from './logger.js';
import type { Mask } from './secrets.js';

export const FAILOVER_EVENTS = [
  'brokerdisconnected',
  'sessionlost',
  'stateunavailable',
  'targetdown',
  'targetrecovered',
  'deadletter',
  'queuefull',
  'reloadfailed',
] as const;

/** A trouble of the daemon's own, which `[failover]` can send on. */
export type FailoverEvent = (typeof FAILOVER_EVENTS)[number];

/** Where every part of the daemon reports: the log, and the events for `[failover]`. */
export class Reporter extends EventEmitter<{ failover: [event: FailoverEvent, text: string] }> {
  constructor(
    readonly log: Logger,
    readonly mask: Mask,
  ) {
    super();
  }

  /** Hands an event to `[failover]`. The caller logs it. */
  raise(event: FailoverEvent, text: string): void {
    this.emit('failover', event, this.mask(text));
  }
}
