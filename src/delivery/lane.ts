import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeError } from '../base/errors.js';
import { formatDuration } from '../base/units.js';
import type { Delivery } from '../message/delivery.js';
import { classify, Unavailable } from '../service/outcome.js';
import type { Policy } from '../service/policy.js';
import type { Failures } from '../service/session.js';
import type { Backlog } from './backlog.js';
import { BatchSize } from './batch-size.js';
import { RateLimiter } from './rate-limiter.js';
import type { Entry } from './segment.js';

const MAX_BATCH_BYTES = 2 * 2 ** 20;
const DISCARDS_PER_TURN = 1000;
const MAX_ATTEMPTS = 5;
const FIRST_BACKOFF_MS = 1000;
const MAX_BACKOFF_MS = 60_000;
const MAX_PAUSE_MS = 24 * 3_600_000;

/** The way to a target. */
export interface Route {
  policy: Pick<Policy, 'timeout' | 'max_age' | 'rate_limit' | 'concurrency'>;
  /** Whether `send` takes more than one delivery. */
  batches(): boolean;
  /** Throws if none of the deliveries arrived. */
  send(deliveries: Delivery[]): Promise<Failures>;
}

/** What a lane tells its owner. */
export interface LaneObserver {
  delivered(delivery: Delivery): void;
  /** A send failed, whatever follows from it. */
  failed(delivery: Delivery, error: unknown): void;
  /** The delivery has left the lane unsent. It must go to its fallback or the dead letters, in this same turn. */
  gaveUp(delivery: Delivery, reason: string): void;
  /** Whether a further dead letter would be kept without pushing another out. */
  hasRoomForLetter(): boolean;
}

/** Works off one target's backlog in order, and decides what follows from each outcome. */
export class Lane {
  /** Undefined for a target that has left the configuration. */
  #route: Route | undefined;
  readonly #rateLimiter = new RateLimiter();
  #sending = 0;
  readonly #batchSize = new BatchSize();
  #backoff = 0;
  #pause: { timer: NodeJS.Timeout; afterFailure: boolean } | undefined;
  #nextTurn: NodeJS.Immediate | undefined;
  #stopped = false;
  #lastError: unknown;
  readonly #awaitingRest: (() => void)[] = [];

  constructor(
    readonly backlog: Backlog,
    private readonly observer: LaneObserver,
  ) {}

  /** Whether messages wait for a target that has left the configuration. */
  get isOrphaned(): boolean {
    return !this.#route && this.backlog.count > 0;
  }

  get isSending(): boolean {
    return this.#sending > 0;
  }

  /** Whether a new delivery should go straight to its fallback: the lane waits, and no older one is still to move. */
  get isPassedOver(): boolean {
    return this.#isWaiting && !this.backlog.oldest()?.fallback;
  }

  get #isWaiting(): boolean {
    return this.#pause?.afterFailure ?? false;
  }

  /** This also ends a wait, since the new configuration may have mended its cause. */
  setRoute(route: Route | undefined): void {
    this.#route = route;
    this.#backoff = 0;
    this.#resume();
  }

  /** Ends a wait whose cause is known to be gone. */
  retryIf(isOver: (error: unknown) => boolean): void {
    if (this.#isWaiting && isOver(this.#lastError)) this.#resume();
  }

  /** Starts as many sends as the policy allows. */
  pump(): void {
    if (this.#stopped) return;
    if (this.#isWaiting && this.backlog.oldest()?.fallback) this.#moveToFallbacks();
    while (!this.#pause && this.#sending < (this.#route?.policy.concurrency ?? 1)) {
      if (!this.#sendNext()) break;
    }
    if (this.#sending === 0) for (const resolve of this.#awaitingRest.splice(0)) resolve();
  }

  /** For a lane that is sending: resolves when it is empty or has to wait. */
  rested(): Promise<void> {
    return new Promise((resolve) => this.#awaitingRest.push(resolve));
  }

  /** What is under way stays in the backlog, whatever becomes of it. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#pause?.timer);
  }

  #sendNext(): boolean {
    const route = this.#route;
    if (!this.#discardUnsendable() || !route) return false;
    const { rate_limit: rate } = route.policy;
    const allowance = rate ? this.#rateLimiter.allowance(rate) : Number.POSITIVE_INFINITY;
    if (rate && allowance <= 0) {
      this.#pauseFor(this.#rateLimiter.delay(rate), false);
      return false;
    }
    const count = Math.min(allowance, route.batches() ? this.#batchSize.limit : 1);
    const taken = this.backlog.take({ count, bytes: MAX_BATCH_BYTES });
    const batch = taken.filter((entry) => this.#admit(entry));
    if (batch.length === 0) return taken.length > 0;
    if (rate) this.#rateLimiter.record(batch.length);
    void this.#send(route, batch);
    return true;
  }

  /** Clears the head of the backlog of what must not be sent. Returns whether something sendable is next. */
  #discardUnsendable(): boolean {
    for (let discarded = 0; discarded < DISCARDS_PER_TURN; discarded++) {
      // A misspelt name must not cost a large backlog: what the dead letters cannot hold stays here.
      if (!this.#route && !this.observer.hasRoomForLetter()) return false;
      const [entry] = this.backlog.take({ count: 1, bytes: 0 });
      if (!entry) return false;
      if (this.#admit(entry)) {
        this.backlog.release(entry);
        return true;
      }
    }
    this.#goOnNextTurn();
    return false;
  }

  /** Each round empties the part of the backlog that is in memory, and the next brings in more. */
  #moveToFallbacks(): void {
    const movable = this.backlog.waiting().filter(({ delivery }) => delivery.fallback);
    for (const entry of movable) this.#giveUp(entry, describeError(this.#lastError));
    if (movable.length > 0) this.#goOnNextTurn();
  }

  #goOnNextTurn(): void {
    this.#nextTurn ??= setImmediate(() => {
      this.#nextTurn = undefined;
      this.pump();
    });
  }

  #admit(entry: Entry): boolean {
    const reason = this.#objection(entry.delivery);
    if (reason) this.#giveUp(entry, reason);
    return !reason;
  }

  #objection({ refusal, maxAge, resent, time }: Delivery): string | undefined {
    if (!this.#route) return 'the target is not in the configuration';
    const limit = maxAge ?? this.#route.policy.max_age;
    if (Date.now() - (resent ?? time) <= limit) return refusal;
    const cause = this.#lastError === undefined ? '' : `, after: ${describeError(this.#lastError)}`;
    return `it was older than max_age (${formatDuration(limit)})${cause}`;
  }

  async #send(route: Route, batch: Entry[]): Promise<void> {
    this.#sending++;
    const deliveries = batch.map(({ delivery }) => delivery);
    const began = performance.now();
    const result = await route.send(deliveries).catch((error: unknown) => ({ error }));
    if (this.#stopped) return;
    if (result instanceof Map) {
      this.#batchSize.completed(batch.length, (performance.now() - began) / route.policy.timeout);
      this.#settle(batch, result);
    } else if (batch.length > 1 && classify(result.error) !== 'unavailable') {
      this.#batchSize.halve(batch.length);
      for (const entry of batch) this.backlog.release(entry);
    } else {
      this.#settle(batch, new Map(deliveries.map((delivery) => [delivery, result.error])));
    }
    // A service that answers without I/O would otherwise keep the event loop to itself for a whole backlog.
    await nextTurn();
    this.#sending--;
    this.pump();
  }

  #settle(batch: Entry[], failures: Failures): void {
    let wait: { error: unknown } | undefined;
    for (const entry of batch) {
      if (failures.has(entry.delivery)) {
        const error = failures.get(entry.delivery);
        if (this.#fail(entry, error)) wait ??= { error };
      } else {
        this.backlog.remove(entry);
        this.#backoff = 0;
        this.#lastError = undefined;
        this.observer.delivered(entry.delivery);
      }
    }
    if (wait) this.#backOff(wait.error);
  }

  /** Returns whether the lane should wait. */
  #fail(entry: Entry, error: unknown): boolean {
    this.observer.failed(entry.delivery, error);
    const failure = classify(error);
    const final = failure === 'rejected' || (failure === 'failed' && ++entry.attempts >= MAX_ATTEMPTS);
    if (final) this.#backoff = 0;
    if (final || entry.delivery.fallback) this.#giveUp(entry, describeError(error));
    else this.backlog.release(entry);
    return !final;
  }

  #backOff(error: unknown): void {
    this.#lastError = error;
    this.#batchSize.reset();
    if (this.#isWaiting) return;
    this.#backoff = Math.min(this.#backoff * 2 || FIRST_BACKOFF_MS, MAX_BACKOFF_MS);
    const asked = error instanceof Unavailable ? error.retryAfter : undefined;
    this.#pauseFor(asked ?? this.#backoff * (0.8 + 0.2 * Math.random()), true);
    this.#moveToFallbacks();
  }

  #giveUp(entry: Entry, reason: string): void {
    this.backlog.remove(entry, true);
    this.observer.gaveUp(entry.delivery, reason);
  }

  #pauseFor(milliseconds: number, afterFailure: boolean): void {
    clearTimeout(this.#pause?.timer);
    const timer = setTimeout(() => this.#resume(), Math.min(milliseconds, MAX_PAUSE_MS));
    this.#pause = { timer, afterFailure };
  }

  #resume(): void {
    clearTimeout(this.#pause?.timer);
    this.#pause = undefined;
    this.pump();
  }
}
