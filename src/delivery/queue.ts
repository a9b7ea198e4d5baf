import { alertKeysOf } from '../alerts/notified.js';
import { nextTurn } from '../base/async.js';
import { describeError } from '../base/errors.js';
import { classify, Failed, Skipped, Unavailable } from '../service/outcome.js';
import type { Failures } from '../service/session.js';
import { BackOff } from './back-off.js';
import type { Backlog } from './backlog.js';
import { BatchSize } from './batch-size.js';
import { Doubt } from './doubt.js';
import type { FallbackView } from './fallback.js';
import type { Outcomes } from './outcomes.js';
import type { Entry } from './segment.js';
import type { Sender } from './senders.js';

const MAX_BATCH_BYTES = 2 * 2 ** 20;
/** How many entries may leave unsent in one turn of the event loop. */
const DISCARDS_PER_TURN = 1000;

/** Works off one target's backlog in order, and decides when to send, wait, probe or give up. */
export class Queue implements FallbackView {
  /** Undefined for a target that has left the configuration. */
  #sender: Sender | undefined;
  #sending = 0;
  /** The alerts with a delivery under way. The next delivery of each waits for the outcome. */
  readonly #busyAlerts = new Set<string>();
  readonly #batchSize = new BatchSize();
  readonly #backOff = new BackOff(() => this.pump());
  /** The last failure, until a delivery arrives. */
  #failure: { error: unknown } | undefined;
  #doubt: Doubt | undefined;
  /** Entries that failed while a later one arrived. Their next failure is their last. */
  readonly #suspects = new WeakSet<Entry>();
  /** The answer for which a suspect was last given up. */
  #refusal: string | undefined;
  #isPumpDue = false;
  #isStopped = false;

  constructor(
    readonly backlog: Backlog,
    private readonly outcomes: Outcomes,
  ) {}

  /** Whether messages wait for a target that has left the configuration. */
  get isOrphaned(): boolean {
    return !this.#sender && this.backlog.count > 0;
  }

  get isSending(): boolean {
    return this.#sending > 0;
  }

  get isFailing(): boolean {
    return this.#backOff.cause === 'failure' || (this.#failure !== undefined && this.backlog.count > this.movable);
  }

  get movable(): number {
    return this.backlog.movable;
  }

  /** This also ends a wait, since the new configuration may have mended its cause. */
  setSender(sender: Sender | undefined): void {
    this.#sender = sender;
    this.#backOff.reset();
    this.#backOff.cancel();
    this.pumpSoon();
  }

  /** Ends a wait after a failure, or only after one for which `isOver` holds. Returns whether it was waiting. */
  retry(isOver: (error: unknown) => boolean = () => true): boolean {
    if (this.#backOff.cause !== 'failure' || !isOver(this.#failure?.error)) return false;
    this.#backOff.cancel();
    this.pumpSoon();
    return true;
  }

  /** Gives up the oldest delivery, unless it is being sent. Returns whether it did. */
  skip(): boolean {
    const oldest = this.backlog.oldest();
    if (oldest?.state !== 'waiting') return false;
    this.outcomes.abandoned(this.backlog, oldest, `it was skipped by hand${this.#cause}`);
    this.retry();
    return true;
  }

  /** Pumps once the deliveries of this run of code are all queued. */
  pumpSoon(): void {
    if (this.#isPumpDue) return;
    this.#isPumpDue = true;
    queueMicrotask(() => this.pump());
  }

  /** Starts as many sends as the policy allows. */
  pump(): void {
    this.#isPumpDue = false;
    if (this.#isStopped || this.backlog.count === 0 || !this.outcomes.mayAct()) return;
    if (this.movable > 0 && this.isFailing) this.#moveToFallbacks();
    // A new message that could go does not wait for the end of the pause.
    if (this.#backOff.cause === 'failure' && this.#nextProbe()?.attempts === 0) this.#backOff.cancel();
    while (!this.#backOff.cause && this.#sending < (this.#sender?.policy.concurrency ?? 1)) {
      const batch = this.#nextBatch();
      if (batch.length === 0) return;
      void this.#send(batch);
    }
  }

  /** What is under way stays in the backlog, whatever becomes of it. */
  stop(): void {
    this.#isStopped = true;
    this.#backOff.cancel();
  }

  get #cause(): string {
    return this.#failure ? `, after: ${describeError(this.#failure.error)}` : '';
  }

  /** How many deliveries may go now. With none, the queue pauses for its rate limit. */
  #allowance(): number {
    const sender = this.#sender;
    const count = sender?.batches() ? this.#batchSize.limit : 1;
    if (!sender?.rateLimiter) return count;
    const allowed = sender.rateLimiter.allowance();
    if (allowed <= 0) this.#backOff.forRate(sender.rateLimiter.delay());
    return Math.min(count, allowed);
  }

  /** Takes the oldest entries that can go. Those that must not be sent leave the backlog on the way. */
  #nextBatch(): Entry[] {
    const batch: Entry[] = [];
    let [bytes, discarded, allowance] = [0, 0, 0];
    for (const entry of this.backlog.entries()) {
      if (entry.state === 'sending') continue;
      if (!this.#isReady(entry) || (batch.length > 0 && bytes + entry.bytes > MAX_BATCH_BYTES)) break;
      const verdict = this.outcomes.screen(this.backlog, entry, this.#sender, () => this.#cause);
      if (verdict === 'wait') break;
      if (verdict === 'gone') {
        if (++discarded < DISCARDS_PER_TURN) continue;
        setImmediate(() => this.pump());
        break;
      }
      if (batch.length === 0) allowance = this.#allowance();
      if (allowance <= 0) break;
      bytes += entry.bytes;
      if (batch.push(this.#take(entry)) >= allowance) break;
    }
    return batch;
  }

  #isReady(entry: Entry): boolean {
    if (entry.afterCommit > this.outcomes.journal.tried) return false;
    return this.#busyAlerts.size === 0 || !alertKeysOf(entry.delivery).some((key) => this.#busyAlerts.has(key));
  }

  #take(entry: Entry): Entry {
    entry.state = 'sending';
    if (entry.delivery.alerts) for (const key of alertKeysOf(entry.delivery)) this.#busyAlerts.add(key);
    return entry;
  }

  #nextProbe(): Entry | undefined {
    if (this.#doubt?.first.state !== 'waiting' || !this.#sender) return undefined;
    const sender = this.#sender;
    return this.#doubt.nextProbe(
      this.backlog.entries(),
      (entry) => entry.state === 'waiting' && this.#isReady(entry) && this.outcomes.isPlain(entry.delivery, sender),
    );
  }

  #moveToFallbacks(): void {
    let moved = 0;
    for (const entry of this.backlog.movableEntries()) {
      if (entry.state === 'sending' || this.outcomes.journal.isBehind) return;
      this.outcomes.abandoned(this.backlog, entry, describeError(this.#failure?.error));
      if (++moved === DISCARDS_PER_TURN) return void setImmediate(() => this.pump());
    }
  }

  async #send(first: Entry[]): Promise<void> {
    this.#sending++;
    for (let batch = first; batch.length > 0; ) {
      const failures = await this.#attempt(batch, this.#sender as Sender);
      if (this.#isStopped) return;
      batch = this.#conclude(batch, failures);
    }
    // A service that answers without I/O would otherwise keep the event loop to itself for a whole backlog.
    await nextTurn();
    this.#sending--;
    this.pump();
  }

  /** Resolves with the failures, or with undefined if the batch must be sent again in halves to find a bad delivery. */
  async #attempt(batch: Entry[], sender: Sender): Promise<Failures | undefined> {
    const deliveries = batch.map(({ delivery }) => delivery);
    const began = performance.now();
    sender.rateLimiter?.record(batch.length);
    try {
      const failures = await sender.send(deliveries);
      this.#batchSize.completed(batch.length, (performance.now() - began) / sender.policy.timeout);
      return failures;
    } catch (error) {
      if (batch.length === 1 || classify(error) === 'unavailable')
        return new Map(deliveries.map((one) => [one, error]));
      this.#batchSize.halve(batch.length);
      return undefined;
    }
  }

  /** Acts on the outcome of each entry. Returns a probe to send at once, if there is one. */
  #conclude(batch: Entry[], failures: Failures | undefined): Entry[] {
    for (const entry of batch) {
      entry.state = 'waiting';
      if (entry.delivery.alerts) for (const key of alertKeysOf(entry.delivery)) this.#busyAlerts.delete(key);
    }
    if (!failures) return [];
    let wait: { error: unknown } | undefined;
    for (const entry of batch) {
      const error = failures.get(entry.delivery);
      if (!failures.has(entry.delivery)) this.#delivered(entry);
      else if (error instanceof Skipped) this.outcomes.skipped(this.backlog, entry, error.message);
      else if (this.#failed(entry, error)) wait ??= { error };
    }
    if (!wait) return [];
    this.#failure = wait;
    this.#batchSize.reset();
    const probe = this.#backOff.cause || !this.outcomes.mayAct() ? undefined : this.#nextProbe();
    if (probe && this.#allowance() > 0) return [this.#take(probe)];
    this.#backOff.afterFailure(wait.error instanceof Unavailable ? wait.error.retryAfter : undefined);
    return [];
  }

  #delivered(entry: Entry): void {
    if (this.#doubt) for (const failed of this.#doubt.failed) this.#suspects.add(failed);
    this.#doubt = this.#failure = undefined;
    this.#backOff.reset();
    this.outcomes.delivered(this.backlog, entry);
  }

  /** Returns whether the queue should wait. */
  #failed(entry: Entry, error: unknown): boolean {
    const failure = classify(error);
    const reason = describeError(error);
    const isLast = error instanceof Failed && entry.attempts + 1 === error.maxAttempts;
    const isFinal = failure === 'rejected' || (failure === 'failed' && (isLast || this.#suspects.has(entry)));
    if (failure === 'unavailable') {
      this.#doubt = undefined;
      this.#suspects.delete(entry);
    } else if (isFinal) this.#refusal = reason;
    else if (!entry.delivery.fallback) {
      entry.attempts++;
      if (this.#doubt?.first.state === 'done') this.#doubt = undefined;
      this.#doubt ??= new Doubt(entry, reason === this.#refusal);
      this.#doubt.noteFailure(entry);
    }
    this.outcomes.monitor.failed(entry.delivery, error, failure === 'unavailable' || this.#doubt?.isLasting === true);
    if (isFinal || entry.delivery.fallback) this.outcomes.abandoned(this.backlog, entry, reason);
    if (isFinal) this.#backOff.reset();
    return !isFinal;
  }
}
