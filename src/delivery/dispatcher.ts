import { atMost } from '../base/async.js';
import type { Delivery, Outbox } from '../message/delivery.js';
import type { Publisher } from '../service/contract.js';
import type { Target } from '../service/target.js';
import { Capacity, type QueueLimits } from './capacity.js';
import type { Journal } from './journal.js';
import { Lane, type LaneObserver } from './lane.js';
import { Monitor, type Reporting } from './monitor.js';
import { Sessions } from './sessions.js';
import { UniqueTime } from './unique-time.js';

const TIDY_INTERVAL_MS = 1000;

/** Takes deliveries into the journal, and runs one lane for each target. */
export class Dispatcher {
  readonly outbox: Outbox;
  readonly monitor: Monitor;
  readonly capacity: Capacity;
  readonly lanes = new Map<string, Lane>();
  /** The last is the current one. The others are finishing their sends after a reload. */
  readonly #generations = new Set<Sessions>();
  readonly #uniqueTime = new UniqueTime();
  readonly #tidying: NodeJS.Timeout;
  readonly #observer: LaneObserver = {
    delivered: (delivery) => this.monitor.delivered(delivery),
    failed: (delivery, error) => this.monitor.failed(delivery, error),
    gaveUp: (delivery, reason) => this.#giveUp(delivery, reason),
    hasRoomForLetter: () => this.capacity.hasRoomForLetter,
  };

  constructor(
    private readonly journal: Journal,
    private readonly host: Reporting & { broker: Publisher },
    limits: QueueLimits,
  ) {
    this.monitor = new Monitor(host, (target) => journal.label(target));
    this.capacity = new Capacity(journal, this.monitor, host, limits);
    this.outbox = {
      enqueue: (delivery) => this.#enqueue(delivery),
      saveState: (scope, key, value) => journal.saveState(scope, key, value),
      loadState: (scope) => journal.loadState(scope),
      stateScopes: () => journal.stateScopes(),
      committed: () => journal.committed(),
    };
    journal.on('ready', ({ target }) => this.#lane(target).pump());
    journal.on('commit', () => this.capacity.review());
    this.#tidying = setInterval(() => {
      this.capacity.expireDeadLetters();
      this.capacity.review();
      for (const lane of this.lanes.values()) if (lane.isOrphaned) lane.pump();
      journal.tidy();
    }, TIDY_INTERVAL_MS);
  }

  /**
   * Sends to these targets from now on. What waits for any other becomes a dead letter. Resolves when the services
   * of the configuration before have finished and closed.
   */
  async configure(targets: readonly Target[]): Promise<void> {
    const retired = [...this.#generations];
    const sessions = new Sessions(this.host);
    this.#generations.add(sessions);
    const routes = new Map(targets.map((target) => [target.id, sessions.routeTo(target)]));
    for (const { id, label } of targets) this.journal.setLabel(id, label);
    for (const id of new Set([...routes.keys(), ...this.journal.backlogs.keys()]))
      this.#lane(id).setRoute(routes.get(id));
    void sessions.open();
    await Promise.all(retired.map((old) => old.retire()));
    for (const old of retired) this.#generations.delete(old);
  }

  /** Ends the wait of each lane whose failure is known to be over. */
  retryIf(isOver: (error: unknown) => boolean): void {
    for (const lane of this.lanes.values()) lane.retryIf(isOver);
  }

  /** Gives the lanes so long to deliver what they can. The rest stays in the journal. */
  async stop(milliseconds: number): Promise<void> {
    clearInterval(this.#tidying);
    await atMost(milliseconds, this.#rested());
    for (const lane of this.lanes.values()) lane.stop();
    await Promise.all([...this.#generations].map((sessions) => sessions.close()));
    this.monitor.close();
  }

  async #rested(): Promise<void> {
    for (;;) {
      if (!this.journal.problem) await this.journal.committed();
      const busy = [...this.lanes.values()].filter((lane) => lane.isSending);
      if (busy.length === 0) return;
      await Promise.all(busy.map((lane) => lane.rested()));
    }
  }

  #enqueue(delivery: Delivery): void {
    let chosen = delivery;
    while (chosen.fallback && this.lanes.get(chosen.target)?.isPassedOver) chosen = chosen.fallback;
    this.journal.enqueue({ ...chosen, time: this.#uniqueTime.near(chosen.time) });
  }

  #giveUp(delivery: Delivery, reason: string): void {
    if (delivery.fallback) {
      this.#enqueue(delivery.fallback);
      return;
    }
    const safeReason = this.monitor.safe(reason);
    this.journal.deadLetters.add(delivery, safeReason);
    this.monitor.died(delivery, safeReason);
  }

  #lane(target: string): Lane {
    let lane = this.lanes.get(target);
    if (!lane) {
      lane = new Lane(this.journal.backlog(target), this.#observer);
      this.lanes.set(target, lane);
    }
    return lane;
  }
}
