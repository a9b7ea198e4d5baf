import { counted, formatSize } from '../base/units.js';
import type { Journal } from './journal.js';
import type { Monitor, Reporting } from './monitor.js';

/** A full queue counts as full until it is down to this share of its limit, so that it does not flap. */
const RESUME_SHARE = 0.9;
const DEAD_LETTER_SHARE = 0.25;

export interface QueueLimits {
  max_queue: number;
  when_full: 'pause' | 'drop_oldest';
}

/** Keeps the journal within `max_queue` and its disk, and says when no more can be taken in. */
export class Capacity {
  /** Called when `hasRoom` may have become true. */
  onRoom: (() => void) | undefined;
  /** Dead letters that were deleted for their age or size. */
  expiredLetters = 0;
  #full = false;
  #problem: string | undefined;

  constructor(
    private readonly journal: Journal,
    private readonly monitor: Monitor,
    private readonly reporting: Reporting,
    public limits: QueueLimits,
  ) {}

  get isFull(): boolean {
    return this.#full;
  }

  /** Whether a further message may be taken in. */
  hasRoom(): boolean {
    this.#watchSize();
    return !this.journal.problem && !(this.#full && this.limits.when_full === 'pause');
  }

  /** To be called after each commit. */
  review(): void {
    this.#watchDisk();
    if (this.hasRoom()) this.onRoom?.();
    if (this.#full && this.limits.when_full === 'drop_oldest') this.#dropOldest();
  }

  expireDeadLetters(): void {
    const count = this.journal.deadLetters.expire(this.limits.max_queue * DEAD_LETTER_SHARE);
    if (count === 0) return;
    this.expiredLetters += count;
    this.reporting.log.warn(
      `Deleted ${counted(count, 'dead letter')}: older than 30 days, or beyond a quarter of max_queue`,
    );
  }

  #watchSize(): void {
    const { max_queue, when_full } = this.limits;
    const full = this.journal.queuedBytes >= max_queue * (this.#full ? RESUME_SHARE : 1);
    if (full === this.#full) return;
    this.#full = full;
    const consequence = when_full === 'pause' ? 'no messages are acknowledged' : 'the oldest messages are dropped';
    if (full) this.#alarm(`The queue has reached max_queue (${formatSize(max_queue)}), so ${consequence}`);
    else this.reporting.log.info('The queue has room again');
  }

  #watchDisk(): void {
    const { problem } = this.journal;
    const before = this.#problem;
    this.#problem = problem;
    if (problem && !before) this.#alarm(`The journal cannot be written, so no messages are acknowledged: ${problem}`);
    if (before && !problem) this.reporting.log.info('The journal can be written again');
  }

  #alarm(text: string): void {
    this.reporting.log.error(text);
    this.reporting.raise('queuefull', text);
  }

  #dropOldest(): void {
    const backlogs = [...this.journal.backlogs.values()];
    while (this.journal.queuedBytes > this.limits.max_queue) {
      const longest = backlogs.reduce((a, b) => (b.bytes > a.bytes ? b : a));
      const [oldest] = longest.take({ count: 1, bytes: 0 });
      // All that it holds is under way. Its end will make room, so no shorter lane should pay.
      if (!oldest) return;
      longest.remove(oldest);
      this.monitor.dropped(longest.target);
    }
  }
}
