import type { Reporter } from '../base/reporter.js';
import { counted, formatSize } from '../base/units.js';
import type { Journal } from '../journal/journal.js';
import type { Backlogs } from './backlogs.js';
import type { DeadLetters } from './dead-letters.js';
import type { Monitor } from './monitor.js';

/** A full queue counts as full until it is down to this share of its limit, so that it does not flap. */
const RESUME_SHARE = 0.9;
const DEAD_LETTER_SHARE = 0.25;
/** A queue that fills again within this time is still the same trouble, and is not reported anew. */
const CALM_MS = 5000;

export interface QueueLimits {
  max_queue: number;
  when_full: 'pause' | 'drop_oldest';
}

interface CapacityParts {
  journal: Journal;
  backlogs: Backlogs;
  deadLetters: DeadLetters;
  monitor: Monitor;
  reporter: Reporter;
}

/** Keeps the backlogs within `max_queue` and their disk, and says when no more can be taken in. */
export class Capacity {
  limits: QueueLimits = { max_queue: Number.POSITIVE_INFINITY, when_full: 'pause' };
  /** Dead letters that were deleted for their age or size. */
  expiredLetters = 0;
  #isFull = false;
  /** The kinds of trouble that have been reported, each with when it was last seen. */
  readonly #troubles = new Map<'size' | 'disk', number>();

  constructor(private readonly parts: CapacityParts) {}

  get isFull(): boolean {
    this.#isFull = this.parts.backlogs.bytes >= this.limits.max_queue * (this.#isFull ? RESUME_SHARE : 1);
    return this.#isFull;
  }

  /** Whether the queue is so full that nothing is taken in. */
  get isPaused(): boolean {
    return this.isFull && this.limits.when_full === 'pause';
  }

  /** Whether a further message may be taken in. */
  get hasRoom(): boolean {
    return !this.isPaused && !this.parts.journal.problem;
  }

  /** Whether a further dead letter would be kept without pushing another out. */
  get hasRoomForLetter(): boolean {
    return this.parts.deadLetters.bytes < this.limits.max_queue * DEAD_LETTER_SHARE * RESUME_SHARE;
  }

  /** Reports a full queue or disk, and makes room if `when_full` allows. To be called after each commit. */
  review(): void {
    const { max_queue, when_full } = this.limits;
    const { problem } = this.parts.journal;
    const consequence = when_full === 'pause' ? 'no messages are acknowledged' : 'the oldest messages are dropped';
    const full = this.isFull && `The queue has reached max_queue (${formatSize(max_queue)}), so ${consequence}`;
    const unwritable = problem && `The journal cannot be written, so no messages are acknowledged: ${problem}`;
    this.#report('size', full, 'The queue has room again');
    this.#report('disk', unwritable, 'The journal can be written again');
    if (full && when_full === 'drop_oldest') this.#dropOldest();
  }

  expireDeadLetters(): void {
    const count = this.parts.deadLetters.expire(this.limits.max_queue * DEAD_LETTER_SHARE);
    if (count === 0) return;
    this.expiredLetters += count;
    this.parts.reporter.log.warn(
      `Deleted ${counted(count, 'dead letter')}: older than 30 days, or beyond a quarter of max_queue`,
    );
  }

  #report(kind: 'size' | 'disk', trouble: string | false | undefined, relief: string): void {
    const { reporter } = this.parts;
    const lastSeen = this.#troubles.get(kind);
    if (trouble) {
      this.#troubles.set(kind, performance.now());
      if (lastSeen !== undefined) return;
      reporter.log.error(trouble);
      reporter.raise('queuefull', trouble);
    } else if (lastSeen !== undefined && performance.now() - lastSeen > CALM_MS) {
      this.#troubles.delete(kind);
      reporter.log.info(relief);
    }
  }

  #dropOldest(): void {
    const { backlogs, monitor } = this.parts;
    const all = backlogs.all();
    while (backlogs.bytes > this.limits.max_queue) {
      const longest = all.reduce((a, b) => (b.bytes > a.bytes ? b : a));
      const oldest = longest.oldest('waiting');
      // Every delivery in the longest queue is being sent. Wait for those sends instead of dropping from a shorter one.
      if (!oldest) return;
      longest.remove(oldest);
      monitor.dropped(longest.target);
    }
  }
}
