import type { Hearing } from '../alerts/hearing.js';
import type { Logger } from '../base/logger.js';
import type { Repeats } from '../base/repeats.js';
import type { Receipt, RuleWork } from '../journal/receipt.js';
import type { BlobStore } from '../message/codec.js';
import type { Data } from '../message/data.js';
import { type Delivery, inboxDelivery } from '../message/delivery.js';
import type { Message } from '../message/message.js';
import type { State } from '../state/state.js';
import type { StateRecord } from '../state/table.js';
import { Transaction } from '../state/transaction.js';
import type { CrashGuard } from './crash-guard.js';
import { type Drop, type Pipeline, pipelineId, type RuleItem, type RuleTable } from './step.js';
import type { RuleCounters, Trace } from './trace.js';

/** Where deliveries go: the queues, or in a trial nowhere. */
export interface Outbox {
  /** With `followsState`, the delivery is sent only after the commit of the state that caused it. */
  enqueue(delivery: Delivery, receipt: Receipt | undefined, followsState: boolean): void;
}

/** The parts of an engine that steps use. Compiled rules hold no state, so several engines can share them. */
export interface RunContext {
  log: Logger;
  /** For warnings that every message may cause. */
  repeats: Repeats;
  state: State;
  hearing: Hearing;
  outbox: Outbox;
  guard: CrashGuard | undefined;
  /** True if the state is a group's, and another instance may go on with it. */
  isShared: boolean;
  /** How often each `round_robin` rule has sent. */
  rotations: Map<string, number>;
  /** The functions of `[cron]` that have not returned yet. */
  runningTasks: Set<string>;
}

/** One message or timer going through one pipeline. Nothing leaves it until it is committed as a whole. */
export class Run implements RuleWork {
  items: RuleItem[] = [];
  /** The one that a step has been given last. Expressions that remember find their key through it. */
  item: RuleItem | undefined;
  /** A timer has none. */
  message: Message | undefined;
  /** Whether the message got past `filter` and `when`. */
  selected = false;
  /** For a message that has waited in another owner's time, so that newer ones may have been handled: how old it is. */
  lateSince: number | undefined;
  /** True for a message that a function has sent. */
  isSent = false;
  /** Of the message, if its input waits for it to be safe. */
  receipt: Receipt | undefined;
  trace: Trace | undefined;
  /** The items that have fired an alert, by the id of the firing. */
  firings: Map<number, RuleItem> | undefined;
  /** The size of the texts made so far. */
  renderedBytes = 0;
  /** Whether it has its rule's state to itself. */
  hasTurn = false;
  isDone = false;
  #transaction: Transaction | undefined;
  #effects: (() => void)[] | undefined;
  #refusal: Delivery | undefined;
  #ownDeliveries: Delivery[] | undefined;

  constructor(
    readonly pipeline: Pipeline,
    /** When the message arrived or the timer came due. */
    readonly time: number,
    readonly context: RunContext,
    private readonly counters: RuleCounters,
  ) {}

  get id(): string {
    return pipelineId(this.pipeline);
  }

  /** What a group's alerts keep of a message, to know a late one to be older. */
  get seen(): number | undefined {
    return this.context.isShared ? (this.lateSince ?? this.time) : undefined;
  }

  /** Whether a commit would do nothing. */
  get isSpent(): boolean {
    return this.items.length === 0 && !this.#transaction && !this.#refusal && !this.#ownDeliveries;
  }

  get #tables(): Transaction {
    this.#transaction ??= new Transaction(this.context.state);
    return this.#transaction;
  }

  recall<R extends StateRecord>({ name }: RuleTable<R>, key: string): R | undefined {
    return this.#tables.get<R>(name, key);
  }

  /** Reads a large record that seldom changes, as it was before this run. The caller must not change it. */
  peek<R extends StateRecord>({ name }: RuleTable<R>, key: string): R | undefined {
    return this.context.state.peek<R>(name, key);
  }

  /** The records whose keys begin with `prefix`, in the order of their keys. */
  recallAll<R extends StateRecord>({ name }: RuleTable<R>, prefix: string): [key: string, record: R][] {
    return this.#tables.range<R>(name, prefix, `${prefix}\uffff`);
  }

  remember<R extends StateRecord>({ name }: RuleTable<R>, key: string, record: R): void {
    this.#tables.set(name, key, record);
  }

  /** Sets a record at once, but saves it only along with other changes. No delivery waits for it, and a crash may lose it. */
  rememberLoosely<R extends StateRecord>({ name }: RuleTable<R>, key: string, record: R): void {
    if (!this.pipeline.isShadow) this.context.state.set(name, key, record, true);
  }

  forget({ name }: { name: string }, key: string): void {
    this.#tables.set(name, key, undefined);
  }

  /** For storing and restoring the data in its records. */
  get blobs(): BlobStore {
    return this.#tables.blobs;
  }

  /** Sends a delivery that belongs to no item, such as a command to a device, once the run is committed. */
  send(delivery: Delivery): void {
    this.#ownDeliveries = [...(this.#ownDeliveries ?? []), delivery];
  }

  /** Starts work once the run is committed. In a group that waits for Redis, so that only one instance does it. */
  perform(effect: () => void): void {
    this.#effects = [...(this.#effects ?? []), effect];
  }

  /** Keeps the message from being acknowledged before the changes so far are on disk, such as a function's. */
  awaitEffects(): void {
    if (this.context.state.journal.hasUnwrittenChanges) this.receipt?.hold();
  }

  warn({ topic }: Message, problem: string): void {
    if (this.pipeline.isShadow) return;
    this.context.log.warn(`[${this.pipeline.rule}] on ${topic}: ${problem}`);
    this.trace?.warnings.push(problem);
  }

  /** As `warn`, but the log gets one line a minute for each rule and `kind`, with the latest problem and a count. */
  warnSparingly(kind: string, message: Pick<Message, 'topic'>, problem: string): void {
    this.logSparingly(kind, message, problem);
    if (!this.pipeline.isShadow) this.trace?.warnings.push(problem);
  }

  /** The same for the cause of a drop, which the trace has already. */
  logSparingly(kind: string, { topic }: Pick<Message, 'topic'>, problem: string): void {
    if (this.pipeline.isShadow) return;
    const { log, repeats } = this.context;
    const { rule } = this.pipeline;
    repeats.note(`${kind} ${rule}`, (count) => {
      log.warn(`[${rule}] on ${topic}: ${problem}${count > 1 ? ` (and ${count - 1} more like it)` : ''}`);
    });
  }

  /** For expressions. */
  giveUp({ message }: Data, problem: string): void {
    this.warn(message, problem);
  }

  countMatch(): void {
    if (!this.pipeline.auxiliary && !this.pipeline.isShadow) this.counters.matched++;
  }

  countBrokenJson(): void {
    if (!this.pipeline.isShadow) this.counters.brokenJson = (this.counters.brokenJson ?? 0) + 1;
  }

  drop({ reason, why }: Drop): void {
    const { auxiliary, isListener, isShadow } = this.pipeline;
    if ((auxiliary && !isListener) || isShadow) return;
    const { dropped } = this.counters;
    if (!isListener) dropped[reason] = (dropped[reason] ?? 0) + 1;
    this.trace?.drops.push({ reason, why: typeof why === 'string' ? why : why() });
  }

  /** Makes a dead letter of the message for this rule, in place of all that the run has done. */
  refuse(message: Message, reason: string): void {
    this.#refusal ??= { ...inboxDelivery(message, { pipeline: this.id }), rule: this.pipeline.rule, refusal: reason };
  }

  get isRefused(): boolean {
    return this.#refusal !== undefined;
  }

  commit(): void {
    const { state, outbox, isShared } = this.context;
    if (this.pipeline.isShadow) return;
    if (this.#refusal) {
      outbox.enqueue(this.#refusal, this.receipt, false);
      return;
    }
    this.#transaction?.apply();
    // What the run has read may not be on disk either, and its message must come again if that is lost.
    if (this.#transaction) this.awaitEffects();
    for (const { kind, deliveries } of this.items) {
      for (const delivery of deliveries) outbox.enqueue(delivery, this.receipt, this.#transaction?.hasChanges ?? false);
      this.trace?.sent.push({ kind, deliveries });
    }
    if (this.#ownDeliveries) {
      for (const delivery of this.#ownDeliveries) outbox.enqueue(delivery, this.receipt, false);
      this.trace?.sent.push({ kind: 'message', deliveries: this.#ownDeliveries });
    }
    for (const effect of this.#effects ?? []) {
      if (isShared) void state.journal.committed().then(effect);
      else effect();
    }
  }
}
