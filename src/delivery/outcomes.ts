import type { Notified } from '../alerts/notified.js';
import { formatDuration } from '../base/units.js';
import type { Journal } from '../journal/journal.js';
import type { Delivery } from '../message/delivery.js';
import type { Backlog } from './backlog.js';
import type { Capacity } from './capacity.js';
import type { DeadLetters } from './dead-letters.js';
import { isInTransit } from './fallback.js';
import type { Monitor } from './monitor.js';
import type { Entry } from './segment.js';
import type { Sender } from './senders.js';

export interface OutcomeParts {
  journal: Journal;
  notified: Notified;
  deadLetters: DeadLetters;
  monitor: Monitor;
  capacity: Capacity;
  /** False while a group's owner cannot be sure of its lease. */
  mayAct(): boolean;
  /** Queues a delivery in the place of an entry that has left its queue. */
  requeue(delivery: Delivery, replaced: Entry): void;
  /** The targets that have taken the place of one that has left the configuration. */
  successorsOf(target: string): readonly string[];
}

/** What follows when a delivery leaves its queue: alerts hear of it, and it may become a fallback or a dead letter. */
export class Outcomes {
  readonly journal: Journal;
  readonly monitor: Monitor;
  readonly mayAct: () => boolean;

  constructor(private readonly parts: OutcomeParts) {
    this.journal = parts.journal;
    this.monitor = parts.monitor;
    this.mayAct = parts.mayAct;
  }

  delivered(backlog: Backlog, entry: Entry): void {
    const { delivery } = entry;
    if (delivery.alerts) this.parts.notified.delivered(delivery);
    this.#remove(backlog, entry, delivery.alerts !== undefined);
    this.monitor.delivered(delivery);
  }

  /** The target had no use for the delivery. An alert counts it as told, so that the end of the alert follows. */
  skipped(backlog: Backlog, entry: Entry, reason: string): void {
    const { delivery } = entry;
    if (delivery.alerts) this.parts.notified.delivered(delivery);
    this.#remove(backlog, entry, delivery.alerts !== undefined);
    this.monitor.skipped(delivery, reason);
  }

  /** The delivery goes on to its fallback or, without one, to the dead letters. */
  abandoned(backlog: Backlog, entry: Entry, reason: string): void {
    const { delivery } = entry;
    if (delivery.fallback) {
      this.parts.requeue(delivery.fallback, entry);
      backlog.remove(entry, true);
      return;
    }
    const safeReason = this.monitor.safe(reason);
    this.parts.deadLetters.add(delivery, safeReason);
    if (delivery.alerts) this.parts.notified.died(delivery);
    this.#remove(backlog, entry, true);
    this.monitor.died(delivery, safeReason);
  }

  /** Decides on an entry whose turn has come. One that must not be sent is `gone` from the backlog. */
  screen(backlog: Backlog, entry: Entry, sender: Sender | undefined, cause: () => string): 'send' | 'wait' | 'gone' {
    const { delivery } = entry;
    if (sender && this.isPlain(delivery, sender)) return 'send';
    if (this.journal.isBehind) return 'wait';
    const owed = delivery.resolves && !isInTransit(delivery) ? this.parts.notified.owes(delivery) : 'delivery';
    if (owed === 'nothing') backlog.remove(entry);
    else if (owed === 'dead letter') this.abandoned(backlog, entry, 'its firing is a dead letter');
    else if (isInTransit(delivery)) this.abandoned(backlog, entry, 'it follows its firing');
    else if (!sender) return this.#orphan(backlog, entry);
    else if (delivery.refusal !== undefined) this.abandoned(backlog, entry, delivery.refusal);
    else if (!isTooOld(delivery, sender)) return 'send';
    else {
      const limit = formatDuration(delivery.maxAge ?? sender.policy.max_age);
      this.abandoned(backlog, entry, `it was older than max_age (${limit})${cause()}`);
    }
    return 'gone';
  }

  /** Whether a delivery can be sent with no further question. */
  isPlain(delivery: Delivery, sender: Sender): boolean {
    return delivery.refusal === undefined && !delivery.resolves && !isTooOld(delivery, sender);
  }

  #orphan(backlog: Backlog, entry: Entry): 'wait' | 'gone' {
    const successors = this.parts.successorsOf(backlog.target);
    for (const target of successors) this.parts.requeue({ ...entry.delivery, target }, entry);
    if (successors.length > 0) backlog.remove(entry, true);
    // A misspelt name must not cost a large backlog: what the dead letters cannot hold stays in the queue.
    else if (!entry.delivery.fallback && !this.parts.capacity.hasRoomForLetter) return 'wait';
    else this.abandoned(backlog, entry, 'the target is not in the configuration');
    return 'gone';
  }

  /** A dead letter or a change of state is safe only on disk, so its message waits for a commit. */
  #remove(backlog: Backlog, entry: Entry, hasConsequence: boolean): void {
    if (hasConsequence) {
      entry.receipt?.hold();
      this.journal.progressed(true);
    }
    backlog.remove(entry, hasConsequence);
  }
}

function isTooOld({ maxAge, resent, time }: Delivery, { policy }: Sender): boolean {
  return Date.now() - (resent ?? time) > (maxAge ?? policy.max_age);
}
