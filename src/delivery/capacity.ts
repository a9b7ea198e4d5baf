import { counted, formatSize } from '../base/units.js';
import type { Journal } from './journal.js';
import type { Monitor, Reporting } from './monitor.js';

/** A full queue counts as full until it is down to this share of its limit, so that it does not flap. */
const RESUME_SHARE = 0.9;
const DEAD_LETTER_SHARE = 0.25;
/** A queue that fills again within this time is still the same trouble, and is not reported anew. */
const CALM_MS = 5000;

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
  /** The kinds of trouble that have been reported, each with when it was last seen. */
  readonly #troubles = new Map<'size' | 'disk', number>();

  constructor(
    private readonly journal: Journal,
    private readonly monitor: Monitor,
    private readonly reporting: Reporting,
    public limits: QueueLimits,
  ) {}

  get isFull(): boolean {
    return this.#full;
  }

  get hasRoomForLetter(): boolean {
    return this.journal.deadLetters.bytes < this.limits.max_queue * DEAD_LETTER_SHARE * RESUME_SHARE;
  }

  /** Whether a further message may be taken in. */
  hasRoom(): boolean {
    this.#full = this.journal.queuedBytes >= this.limits.max_queue * (this.#full ? RESUME_SHARE : 1);
    return !this.journal.problem && !(this.#full && this.limits.when_full === 'pause');
  }

  /** To be called after each commit, and every second or so. */
  review(): void {
    const { max_queue, when_full } = this.limits;
    const { problem } = this.journal;
    const hasRoom = this.hasRoom();
    const consequence = when_full === 'pause' ? 'no messages are acknowledged' : 'the oldest messages are dropped';
    const full = this.#full && `The queue has reached max_queue (${formatSize(max_queue)}), so ${consequence}`;
    const unwritable = problem && `The journal cannot be written, so no messages are acknowledged: ${problem}`;
    this.#report('size', full, 'The queue has room again');
    this.#report('disk', unwritable, 'The journal can be written again');
    if (hasRoom) this.onRoom?.();
    if (this.#full && when_full === 'drop_oldest') this.#dropOldest();
  }

  expireDeadLetters(): void {
    const count = this.journal.deadLetters.expire(this.limits.max_queue * DEAD_LETTER_SHARE);
    if (count === 0) return;
    this.expiredLetters += count;
    this.reporting.log.warn(
      `Deleted ${counted(count, 'dead letter')}: older than 30 days, or beyond a quarter of max_queue`,
    );
  }

  #report(kind: 'size' | 'disk', trouble: string | false | undefined, relief: string): void {
    const { log, raise } = this.reporting;
    const lastSeen = this.#troubles.get(kind);
    if (trouble) {
      this.#troubles.set(kind, performance.now());
      if (lastSeen !== undefined) return;
      log.error(trouble);
      raise('queuefull', trouble);
    } else if (lastSeen !== undefined && performance.now() - lastSeen > CALM_MS) {
      this.#troubles.delete(kind);
      log.info(relief);
    }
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
