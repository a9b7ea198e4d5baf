import { EventEmitter, once } from 'node:events';
import { nextTurn } from '../base/async.js';
import { describeError } from '../base/errors.js';
import { Blobs, blobsIn } from './blobs.js';
import { Commit, type DeadLetterRow } from './commit.js';
import type { Receipt } from './receipt.js';
import type { Store } from './store.js';

/** How long a change may stay in memory alone. A delivery that reaches its target sooner is never written. */
const MAX_DELAY_MS = 1000;
/** A crash repeats what left a stored queue within this time. */
const PROGRESS_DELAY_MS = 20;
const RETRY_MS = 1000;
const STALL_MS = 1000;
/** So much unwritten data starts a commit, and beyond the limit no more is taken in. */
const COMMIT_BYTES = 4 * 2 ** 20;
const MAX_UNWRITTEN_BYTES = 16 * 2 ** 20;

/** A part that keeps changes to itself until a commit is put together. */
export interface CommitPart {
  collect(commit: Commit): void;
  /** Adds only progress that has no other consequence. This frees space, and writes nothing new. */
  collectProgress?(commit: Commit): void;
  /** The commit that it last added to has been written, or has failed and will be added to again. */
  concluded?(isWritten: boolean): void;
  /** On the monotonic clock: since when its oldest change that needs a commit has waited. */
  unwrittenSince?(): number;
}

interface JournalEvents {
  /** A commit has been tried. */
  commit: [];
  stall: [];
}

/**
 * Writes what would otherwise be lost in a crash. Changes gather in memory, and go to the store together in one
 * transaction, so state never disagrees with the deliveries that it caused.
 */
export class Journal extends EventEmitter<JournalEvents> {
  readonly blobs: Blobs;
  /** The number of the commit that will hold a change made now. */
  next = 1;
  /** The number of the last commit that was written, and of the last that was tried. */
  written = 0;
  tried = 0;
  /** Why nothing can be written, if so. Changes wait in memory meanwhile, and deliveries go on. */
  problem: string | undefined;
  /** Whether the write that is under way has taken more than a second. */
  isStalled = false;
  readonly #parts: CommitPart[] = [];
  #changes = new Commit();
  #failed: Commit | undefined;
  #changedSince = Number.POSITIVE_INFINITY;
  #lastChange = 0;
  #unwrittenBytes = 0;
  #writingBytes = 0;
  #receipts: Receipt[] = [];
  #waiters: { number: number; resolve(): void }[] = [];
  readonly #wanted = { commit: false, progress: false, tidy: false };
  #working: Promise<void> | undefined;
  readonly #timers: Partial<Record<'delay' | 'commit' | 'progress', NodeJS.Timeout | undefined>> = {};
  #lastWrite = 0;
  #isClosed = false;

  /** Changes of `local` are written before any commit of this journal. A group's dead letters are kept there. */
  constructor(
    readonly store: Store,
    private readonly local?: Journal,
  ) {
    super();
    this.blobs = new Blobs(store);
  }

  /** Whether a change of a record or dead letter is not on disk yet. */
  get hasUnwrittenChanges(): boolean {
    return this.#lastChange > this.written || (this.local?.hasUnwrittenChanges ?? false);
  }

  /** Whether so much awaits the disk that nothing more should be made. */
  get isBehind(): boolean {
    return this.#unwrittenBytes + this.#writingBytes > MAX_UNWRITTEN_BYTES;
  }

  /** Parts add to a commit in the order in which they joined. */
  join(part: CommitPart): void {
    this.#parts.push(part);
  }

  /** Sets a record, or with undefined deletes it. An `incidental` change waits for a commit that has another cause. */
  setRecord(table: string, key: string, json: string | undefined, incidental = false): void {
    // A record that changes again before its commit is still written only once.
    const replaced = this.#changes.records.get(table)?.get(key);
    this.#changes.setRecord(table, key, json);
    if (!incidental) this.changed((json?.length ?? 0) + (replaced === undefined ? key.length : -replaced.length));
  }

  setLetter(id: number, letter: DeadLetterRow | undefined): void {
    this.#changes.letters.set(id, letter);
    this.changed(letter?.bytes);
  }

  /** Notes that a stored text has appeared (1) or gone (-1), for the sake of the blobs that it refers to. */
  countBlobUser(json: string, count: 1 | -1): void {
    const blobs = blobsIn(json);
    if (blobs.size > 0) for (const id of blobs.keys()) this.#changes.addBlobUsers(id, count);
  }

  /** Asks for a commit within a second. */
  changed(bytes = 0): void {
    if (this.#lastChange < this.next) this.#changedSince = performance.now();
    this.#lastChange = this.next;
    this.addUnwritten(bytes);
  }

  /** Counts bytes that a part will add to the next commit, or with a negative number will not add after all. */
  addUnwritten(bytes: number): void {
    this.#unwrittenBytes += bytes;
    if (this.#unwrittenBytes > COMMIT_BYTES) this.commitNow();
    else this.#timers.delay ??= this.#after(MAX_DELAY_MS, () => this.#checkDelay());
  }

  /** Takes over a message whose rules have run. The next commit makes it safe, unless its deliveries do so sooner. */
  cover(receipt: Receipt): void {
    receipt.commit = { journal: this, number: this.next, since: performance.now() };
    receipt.release();
    if (receipt.isSafe) return;
    this.#receipts.push(receipt);
    this.addUnwritten(0);
  }

  /** Commits at the end of this turn of the event loop, or after the commit that is under way. */
  commitNow(): void {
    this.#want('commit');
  }

  /** For a delivery that has left a stored segment. With `hasConsequence`, other changes must be written with it. */
  progressed(hasConsequence: boolean): void {
    const kind = hasConsequence ? 'commit' : 'progress';
    this.#timers[kind] ??= this.#after(PROGRESS_DELAY_MS, () => {
      this.#timers[kind] = undefined;
      this.#want(kind);
    });
  }

  /** Resolves when all changes so far are on disk. While the disk is full, it waits. */
  committed(): Promise<void> {
    this.commitNow();
    return new Promise((resolve) => this.#waiters.push({ number: this.next, resolve }));
  }

  /** Resolves when all changes so far are on disk, or `problem` says why not. */
  async attempted(): Promise<void> {
    const number = this.next;
    this.commitNow();
    while (this.tried < number && !this.problem) await once(this, 'commit');
  }

  /** Lets the store give space back. To be called every second or so. */
  tidy(): void {
    if (this.store.tidy) this.#want('tidy');
  }

  /** Makes a last attempt to commit, and closes the store. */
  async close(): Promise<void> {
    this.problem = undefined;
    this.commitNow();
    while (this.#working) await this.#working;
    this.abandon();
    await this.store.close?.();
  }

  /** Writes nothing more. */
  abandon(): void {
    this.#isClosed = true;
    for (const timer of Object.values(this.#timers)) clearTimeout(timer);
  }

  #after(milliseconds: number, callback: () => void): NodeJS.Timeout | undefined {
    return this.#isClosed ? undefined : setTimeout(callback, milliseconds).unref();
  }

  #checkDelay(): void {
    this.#timers.delay = undefined;
    this.#receipts = this.#receipts.filter(({ isSafe }) => !isSafe);
    const since = Math.min(
      this.#changedSince,
      this.#receipts.find(({ commit }) => commit?.number === this.next)?.commit?.since ?? Number.POSITIVE_INFINITY,
      ...this.#parts.map((part) => part.unwrittenSince?.() ?? Number.POSITIVE_INFINITY),
    );
    const left = since + MAX_DELAY_MS - performance.now();
    if (left < 1) this.commitNow();
    else if (Number.isFinite(left)) this.#timers.delay = this.#after(left, () => this.#checkDelay());
  }

  #want(kind: 'commit' | 'progress' | 'tidy'): void {
    // A commit that has failed is tried again by its own timer. Progress can be written meanwhile.
    this.#wanted[kind === 'commit' && this.problem ? 'progress' : kind] = true;
    if (this.#isClosed) return;
    this.#working ??= nextTurn().then(() => this.#work());
  }

  async #work(): Promise<void> {
    const wanted = this.#wanted;
    const watch = this.#after(STALL_MS, () => {
      this.isStalled = true;
      this.emit('stall');
    });
    if (!this.#isClosed) {
      if (wanted.commit) await this.#commit();
      else if (wanted.progress) await this.#commitProgress();
      if (wanted.tidy) {
        wanted.tidy = false;
        // Space that cannot be given back now is tried again in a second.
        await this.store.tidy?.(performance.now() - this.#lastWrite > 2 * MAX_DELAY_MS).catch(() => {});
      }
    }
    clearTimeout(watch);
    this.isStalled = false;
    this.#working = undefined;
    if (wanted.commit || wanted.progress) this.#want('progress');
  }

  async #commit(): Promise<void> {
    this.#wanted.commit = this.#wanted.progress = false;
    const commit = this.#failed ?? this.#changes;
    this.#failed?.absorb(this.#changes);
    for (const part of this.#parts) part.collect(commit);
    this.blobs.collect(commit);
    const number = this.next++;
    this.#changes = new Commit();
    this.#changedSince = Number.POSITIVE_INFINITY;
    this.#writingBytes += this.#unwrittenBytes;
    this.#unwrittenBytes = 0;

    this.problem = await this.#write(commit);
    if (this.#isClosed) return;
    this.tried = number;
    // Commits that were asked for while this one was tried again have been put off.
    if (this.#failed && !this.problem) this.commitNow();
    this.#failed = this.problem ? commit : undefined;
    if (this.problem) this.#retryLater(commit);
    else this.#conclude(number);
    this.emit('commit');
  }

  #retryLater(commit: Commit): void {
    commit.progress.clear();
    for (const part of this.#parts) part.concluded?.(false);
    this.#wanted.commit = false;
    this.#wanted.progress = true;
    this.#after(RETRY_MS, () => {
      this.#wanted.commit = true;
      this.#want('progress');
    });
  }

  #conclude(number: number): void {
    this.written = number;
    this.#writingBytes = 0;
    this.blobs.written();
    for (const part of this.#parts) part.concluded?.(true);
    const [receipts, waiters] = [this.#receipts, this.#waiters];
    this.#receipts = receipts.filter(({ commit }) => commit?.number === this.next);
    this.#waiters = waiters.filter((waiter) => waiter.number > number);
    for (const receipt of receipts) if (receipt.commit?.number !== this.next) receipt.markSafe();
    for (const waiter of waiters) if (waiter.number <= number) waiter.resolve();
  }

  async #commitProgress(): Promise<void> {
    this.#wanted.progress = false;
    const commit = new Commit();
    const parts = this.#parts.filter((part) => part.collectProgress);
    for (const part of parts) part.collectProgress?.(commit);
    const problem = await this.#write(commit);
    for (const part of parts) part.concluded?.(!problem);
    if (problem) this.changed();
  }

  /** Resolves with what went wrong, if anything. */
  async #write(commit: Commit): Promise<string | undefined> {
    if (this.local?.hasUnwrittenChanges) await this.local.committed();
    if (commit.isEmpty) return undefined;
    this.#lastWrite = performance.now();
    return this.store.write(commit).then(() => undefined, describeError);
  }
}
