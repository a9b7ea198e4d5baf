import { Notified } from './alerts/notified.js';
import { atMost, sleep } from './base/async.js';
import { systemClock } from './base/clock.js';
import type { Reporter } from './base/reporter.js';
import type { Settings } from './config/settings.js';
import { DeadLetters } from './delivery/dead-letters.js';
import { Dispatcher } from './delivery/dispatcher.js';
import type { TargetRecords } from './delivery/monitor.js';
import type { Sender } from './delivery/senders.js';
import type { InputStatus } from './input/contract.js';
import { Intake } from './input/intake.js';
import { Journal } from './journal/journal.js';
import { Receipt } from './journal/receipt.js';
import type { Store } from './journal/store.js';
import type { Message } from './message/message.js';
import type { RuleSet } from './rules/compile/rule-set.js';
import type { CrashGuard } from './rules/crash-guard.js';
import { Engine, type Handling } from './rules/engine.js';
import type { RuleActivity } from './rules/runner.js';
import { State } from './state/state.js';

const REVIEW_INTERVAL_MS = 1000;
/** A message that waits longer for the rules means that the daemon is behind, and cannot tell silence. */
const MAX_LAG_MS = 1000;
/** How long a stop waits for running functions, lets the queues go on, and then waits for sends under way. */
const FUNCTIONS_GRACE_MS = 2000;
const DRAIN_MS = 2000;
const FINISH_MS = 5000;
const STOP_POLL_MS = 10;

/** What the cores of one daemon have in common. */
export interface SharedParts {
  reporter: Reporter;
  activity: RuleActivity;
  targetRecords: TargetRecords;
  guard?: CrashGuard | undefined;
}

/** What makes a core that of a group's owner. */
export interface OwnerParts {
  /** The daemon's own core, which keeps the dead letters. */
  local: Core;
  /** Whether the lease is sure to be held still. */
  mayAct(): boolean;
}

export type CoreLimits = Pick<Settings, 'max_queue' | 'when_full' | 'max_state'>;

/**
 * A message's whole way, on one journal: intake, rules, state and queues. A daemon runs one core on its state folder.
 * The owner of a group's stateful rules runs a second on Redis.
 */
export class Core {
  readonly journal: Journal;
  readonly state: State;
  readonly deadLetters: DeadLetters;
  readonly dispatcher: Dispatcher;
  readonly engine: Engine;
  readonly intake: Intake;
  #inputPhase: InputStatus['phase'] = 'offline';
  #phase: InputStatus['phase'] = 'offline';
  readonly #reviewing: NodeJS.Timeout;

  constructor(store: Store, { reporter, activity, targetRecords, guard }: SharedParts, owner?: OwnerParts) {
    const { log } = reporter;
    const journal = new Journal(store, owner?.local.journal);
    const state = new State(journal, log);
    const deadLetters = owner?.local.deadLetters ?? new DeadLetters(journal);
    const notified = new Notified(state);
    const outbox = new Dispatcher({ journal, notified, deadLetters, targetRecords, reporter, mayAct: owner?.mayAct });
    const engine = new Engine({
      state,
      outbox,
      activity,
      log,
      clock: systemClock,
      guard,
      isShared: owner !== undefined,
    });
    this.intake = new Intake(journal, {
      handle: (message, receipt) => engine.handle(message, receipt),
      hasRoom: () => outbox.capacity.hasRoom && (owner?.mayAct() ?? true),
    });
    [this.journal, this.state, this.deadLetters, this.dispatcher, this.engine] = [
      journal,
      state,
      deadLetters,
      outbox,
      engine,
    ];
    engine.setHearing(false);
    this.intake.on('stall', (milliseconds) => engine.discountHearing(milliseconds));
    journal.on('commit', () => this.review()).on('stall', () => this.review());
    this.#reviewing = setInterval(() => this.#tick(owner === undefined), REVIEW_INTERVAL_MS);
  }

  /** Targets and rules change in one step, so no message meets a mixture. */
  load(rules: RuleSet, senders: readonly Sender[], limits: CoreLimits, functionsAreNew = false): void {
    this.dispatcher.capacity.limits = limits;
    this.state.maxBytes = limits.max_state;
    this.dispatcher.configure(senders);
    this.engine.load(rules, functionsAreNew);
  }

  setInputPhase(phase: InputStatus['phase']): void {
    this.#inputPhase = phase;
    this.review();
  }

  /** Lets all go on that waits for a commit, for room or for a lease, and notes whether messages can be heard. */
  review(): void {
    const { capacity } = this.dispatcher;
    capacity.review();
    this.dispatcher.pump();
    const waited = Date.now() - (this.intake.waitingSince ?? Date.now());
    // Without a commit nothing is acknowledged, and the broker soon stops sending.
    const isBehind = !capacity.hasRoom || this.journal.isStalled || waited > MAX_LAG_MS;
    const phase = this.#inputPhase === 'hearing' && isBehind ? 'catching up' : this.#inputPhase;
    if (phase === this.#phase) return;
    this.#phase = phase;
    this.engine.setHearing(phase === 'hearing');
  }

  /** Runs messages that have waited in an inbox through the rules. Resolves when they are all safe. */
  async replay(messages: readonly { message: Message; handling: Handling }[]): Promise<void> {
    const safe: Promise<unknown>[] = [];
    for (const { message, handling } of messages) {
      const [receipt, isSafe] = Receipt.awaited();
      safe.push(isSafe);
      await this.engine.handle(message, receipt, handling);
      this.journal.cover(receipt);
    }
    this.journal.commitNow();
    await Promise.all(safe);
  }

  /** Takes nothing more in, lets the rules finish, and makes what they have done safe. */
  async stopRules(): Promise<void> {
    const end = performance.now() + FUNCTIONS_GRACE_MS;
    this.engine.runTimers(false);
    while (this.intake.isWorking && performance.now() < end) await sleep(STOP_POLL_MS);
    this.intake.close();
    await atMost(end - performance.now(), this.engine.stop());
    await atMost(FUNCTIONS_GRACE_MS, this.journal.attempted());
  }

  /** Gives the queues a few seconds. The rest stays in the journal. */
  async stopQueues(): Promise<void> {
    await this.dispatcher.stop(DRAIN_MS, FINISH_MS);
    clearInterval(this.#reviewing);
  }

  /** Ends at once, and writes nothing more. It is for an owner that has lost its lease. */
  abandon(): void {
    clearInterval(this.#reviewing);
    this.journal.abandon();
    this.intake.close();
    void this.engine.stop();
    void this.dispatcher.stop(0, 0);
  }

  #tick(keepsDeadLetters: boolean): void {
    this.review();
    this.intake.resume();
    if (keepsDeadLetters) this.dispatcher.capacity.expireDeadLetters();
    this.journal.tidy();
  }
}
