import type { Notified } from '../alerts/notified.js';
import { sleep } from '../base/async.js';
import type { Reporter } from '../base/reporter.js';
import type { Journal } from '../journal/journal.js';
import type { Receipt } from '../journal/receipt.js';
import type { Delivery } from '../message/delivery.js';
import { Backlogs } from './backlogs.js';
import { Capacity } from './capacity.js';
import type { DeadLetters } from './dead-letters.js';
import { place } from './fallback.js';
import { Monitor, type TargetRecords } from './monitor.js';
import { Outcomes } from './outcomes.js';
import { Queue } from './queue.js';
import { QueueNames } from './queue-names.js';
import type { Sender } from './senders.js';
import { UniqueTime } from './unique-time.js';

const STOP_POLL_MS = 10;

export interface DispatcherParts {
  journal: Journal;
  notified: Notified;
  deadLetters: DeadLetters;
  targetRecords: TargetRecords;
  reporter: Reporter;
  /** False while a group's owner cannot be sure of its lease. Call `pump` when it is true again. */
  mayAct?: (() => boolean) | undefined;
}

/** Takes deliveries in, and runs one queue for each target. */
export class Dispatcher {
  readonly backlogs: Backlogs;
  readonly names: QueueNames;
  readonly capacity: Capacity;
  readonly queues = new Map<string, Queue>();
  readonly #outcomes: Outcomes;
  readonly #uniqueTime = new UniqueTime();
  #isStopping = false;

  constructor(private readonly parts: DispatcherParts) {
    const { journal, deadLetters, reporter, mayAct = () => true } = parts;
    this.backlogs = new Backlogs(journal);
    this.names = new QueueNames(journal);
    const monitor = new Monitor(parts.targetRecords, this.names, reporter);
    this.capacity = new Capacity({ journal, backlogs: this.backlogs, deadLetters, monitor, reporter });
    this.#outcomes = new Outcomes({
      ...parts,
      monitor,
      capacity: this.capacity,
      mayAct: () => !this.#isStopping && mayAct(),
      requeue: (delivery, { receipt, afterCommit }) => this.#enqueue(delivery, receipt, afterCommit),
      successorsOf: (queue) => this.names.successorsOf(queue),
    });
  }

  /** Sends through these from now on. What waits for any other target becomes a dead letter. */
  configure(senders: readonly Sender[]): void {
    const waiting = this.backlogs.all().flatMap(({ target, count }) => (count > 0 ? [target] : []));
    const targets = senders.map(({ target }) => target);
    this.names.assign(targets, new Set([...waiting, ...this.parts.deadLetters.counts.keys()]));
    const byQueue = new Map(senders.map((sender) => [this.names.queueOf(sender.target.id), sender]));
    for (const name of new Set([...byQueue.keys(), ...this.queues.keys(), ...waiting])) {
      this.queue(name).setSender(byQueue.get(name));
    }
  }

  /** With `followsState`, the delivery is sent only after the commit of the state that caused it. */
  enqueue(delivery: Delivery, receipt?: Receipt, followsState = false): void {
    const { journal } = this.parts;
    this.#enqueue(delivery, receipt, followsState ? journal.next : 0);
    if (followsState) journal.commitNow();
  }

  /** Ends the wait of each queue whose failure is known to be over. */
  retry(isOver: (error: unknown) => boolean): void {
    for (const queue of this.queues.values()) queue.retry(isOver);
  }

  /** Lets each queue go on that was waiting for a commit or for a lease. */
  pump(): void {
    for (const queue of this.queues.values()) queue.pump();
  }

  /** Lets the queues go on for `drain` milliseconds, and then gives the sends that are under way `finish` to end. */
  async stop(drain: number, finish: number): Promise<void> {
    const { journal } = this.parts;
    for (const isStopping of [false, true]) {
      this.#isStopping = isStopping;
      const end = performance.now() + (isStopping ? finish : drain);
      const isBusy = (queue: Queue): boolean =>
        queue.isSending || (!isStopping && (queue.backlog.oldest()?.afterCommit ?? 0) > journal.tried);
      this.pump();
      while (performance.now() < end && [...this.queues.values()].some(isBusy)) await sleep(STOP_POLL_MS);
    }
    for (const queue of this.queues.values()) queue.stop();
    this.#outcomes.monitor.close();
  }

  queue(name: string): Queue {
    let queue = this.queues.get(name);
    if (!queue) {
      queue = new Queue(this.backlogs.of(name), this.#outcomes);
      this.queues.set(name, queue);
    }
    return queue;
  }

  #enqueue(delivery: Delivery, receipt: Receipt | undefined, afterCommit: number): void {
    for (const placed of delivery.fallback ? this.#place(delivery) : [delivery]) {
      const target = this.names.queueOf(placed.target);
      const queue = this.queue(target);
      queue.backlog.push({ ...placed, target, time: this.#uniqueTime.near(placed.time) }, receipt, afterCommit);
      queue.pumpSoon();
    }
  }

  #place(delivery: Delivery): Delivery[] {
    const { names } = this;
    return place(
      delivery,
      (target) => this.queue(names.queueOf(target)),
      (resolved) => this.parts.notified.owes({ ...resolved, target: names.queueOf(resolved.target) }) !== 'nothing',
    );
  }
}
