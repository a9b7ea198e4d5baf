import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeError } from '../base/errors.js';
import type { Delivery, Outbox } from '../message/delivery.js';
import { Backlog } from './backlog.js';
import type { Database } from './database.js';
import { type DeadLetter, DeadLetters, type Selection } from './dead-letters.js';
import { SegmentStore } from './segment-store.js';
import { StateStore } from './state-store.js';

/** Progress alone is committed at most this often. A crash repeats what was delivered since. */
const PROGRESS_INTERVAL_MS = 5;
/** After a sync, the journal lets changes gather for this many times as long as it took. */
const REST_FACTOR = 4;
const MAX_REST_MS = 50;
const RETRY_INTERVAL_MS = 1000;
/** Free space that the file keeps for the next burst. */
const QUIET_SLACK_BYTES = 2 ** 20;
const BUSY_SLACK_BYTES = 16 * 2 ** 20;
const LABELS = 'delivery:labels';

interface JournalEvents {
  /** A backlog has new entries to take. */
  ready: [backlog: Backlog];
  /** A commit was tried. `problem` and `queuedBytes` may have changed. */
  commit: [];
}

/**
 * All that must survive a crash: backlogs, dead letters and the state of rules. Changes gather in memory, and are
 * committed together at the end of the turn of the event loop, so the busier it is, the more share one disk sync.
 */
export class Journal extends EventEmitter<JournalEvents> implements Outbox {
  readonly deadLetters: DeadLetters;
  readonly backlogs = new Map<string, Backlog>();
  /** Why nothing can be written, if so. Changes wait in memory meanwhile, and deliveries go on. */
  problem: string | undefined;
  readonly #segments: SegmentStore;
  readonly #state: StateStore;
  readonly #labels: Map<string, string>;
  readonly #grown = new Set<Backlog>();
  /** Whether something more than progress awaits the commit. */
  #mustSync = false;
  #waiters: (() => void)[] = [];
  #soon: NodeJS.Immediate | undefined;
  #later: NodeJS.Timeout | undefined;
  #lastCommit = 0;
  #restUntil = 0;
  #logIsEmpty = false;
  #closed = false;

  constructor(private readonly database: Database) {
    super();
    this.#segments = new SegmentStore(database, () => this.#commitIn(PROGRESS_INTERVAL_MS));
    this.#state = new StateStore(database);
    this.deadLetters = new DeadLetters(database, () => this.#changed());
    this.#labels = new Map(this.#state.load(LABELS));
    for (const { target, ...amount } of this.#segments.stored()) {
      this.backlogs.set(target, new Backlog(target, this.#segments, amount));
    }
  }

  /** The size of all backlogs. */
  get queuedBytes(): number {
    return this.#segments.queuedBytes;
  }

  backlog(target: string): Backlog {
    let backlog = this.backlogs.get(target);
    if (!backlog) {
      backlog = new Backlog(target, this.#segments);
      this.backlogs.set(target, backlog);
    }
    return backlog;
  }

  /** What people know a target as, even after it has left the configuration. */
  label(target: string): string {
    return this.#labels.get(target) ?? target;
  }

  setLabel(target: string, label: string): void {
    if (label === this.label(target)) return;
    this.#labels.set(target, label);
    this.saveState(LABELS, target, label);
  }

  enqueue(delivery: Delivery): void {
    const backlog = this.backlog(delivery.target);
    backlog.push(delivery);
    this.#grown.add(backlog);
    this.#changed();
  }

  saveState(scope: string, key: string, value: string | undefined): void {
    this.#state.save(scope, key, value);
    this.#changed();
  }

  loadState(scope: string): Iterable<[key: string, value: string]> {
    return this.#state.load(scope);
  }

  stateScopes(): string[] {
    return this.#state.scopes();
  }

  committed(): Promise<void> {
    if (!this.#mustSync) return Promise.resolve();
    this.#changed();
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  /** Puts dead letters back at the end of their backlogs. Returns how many. */
  resend(selection: Selection): Promise<number> {
    return this.#extract(selection, (letter) => this.enqueue({ ...this.deadLetters.read(letter), resent: Date.now() }));
  }

  /** Deletes dead letters. Returns how many. */
  purge(selection: Selection): Promise<number> {
    return this.#extract(selection, () => {});
  }

  /** Gives disk space back. To be called every second or so. */
  tidy(): void {
    const quiet = performance.now() - this.#lastCommit > RETRY_INTERVAL_MS;
    this.#attempt(() => {
      this.database.shrink(quiet ? QUIET_SLACK_BYTES : BUSY_SLACK_BYTES);
      if (quiet && !this.#logIsEmpty) this.database.checkpoint();
      this.#logIsEmpty = quiet;
    });
  }

  close(): void {
    this.#commit();
    this.#closed = true;
    clearImmediate(this.#soon);
    clearTimeout(this.#later);
    this.#attempt(() => this.database.checkpoint());
    this.database.close();
  }

  async #extract(selection: Selection, use: (letter: DeadLetter) => void): Promise<number> {
    let count = 0;
    this.#commit();
    for (const page of this.deadLetters.extract(selection)) {
      for (const letter of page) use(letter);
      count += page.length;
      this.#commit();
      await nextTurn();
      if (this.problem) throw new Error(`the journal cannot be written: ${this.problem}`);
    }
    return count;
  }

  #changed(): void {
    this.#mustSync = true;
    if (!this.#closed) this.#soon ??= setImmediate(() => this.#endTurn());
  }

  /** Results that trickle in, as from a function, must not get a sync each. Only an acknowledgement cannot wait. */
  #endTurn(): void {
    this.#soon = undefined;
    const rest = this.#restUntil - performance.now();
    if (rest > 0 && this.#waiters.length === 0) this.#commitIn(rest);
    else this.#commit();
  }

  #commitIn(milliseconds: number): void {
    if (!this.#closed) this.#later ??= setTimeout(() => this.#commit(), milliseconds);
  }

  #commit(): void {
    clearImmediate(this.#soon);
    clearTimeout(this.#later);
    this.#soon = this.#later = undefined;
    const grown = [...this.#grown];
    for (const backlog of grown) backlog.seal();
    const [began, syncs] = [performance.now(), this.#mustSync];
    this.problem = this.#attempt(() => this.#write());
    this.#lastCommit = performance.now();
    if (syncs) this.#restUntil = this.#lastCommit + Math.min(REST_FACTOR * (this.#lastCommit - began), MAX_REST_MS);
    if (this.problem) {
      this.#attempt(() => this.#segments.commitProgressAlone());
      this.#commitIn(RETRY_INTERVAL_MS);
    }
    for (const backlog of grown) this.emit('ready', backlog);
    this.emit('commit');
  }

  #write(): void {
    const stores = [this.#segments, this.#state, this.deadLetters];
    const bytes = this.#segments.unwrittenBytes + this.deadLetters.unwrittenBytes;
    // After a failure, even an empty commit must find room, or the journal would seem to recover and fail by turns.
    if ((bytes > 0 || this.problem) && !this.database.hasRoomFor(bytes)) throw new Error('the disk is full');
    this.database.transaction(() => {
      for (const store of stores) store.write();
    }, this.#mustSync);
    for (const part of [...stores, ...this.#grown]) part.written();
    this.#grown.clear();
    this.#mustSync = this.#logIsEmpty = false;
    for (const resolve of this.#waiters.splice(0)) resolve();
  }

  /** Returns what went wrong, if anything. */
  #attempt(work: () => void): string | undefined {
    try {
      work();
      return undefined;
    } catch (error) {
      return describeError(error);
    }
  }
}
