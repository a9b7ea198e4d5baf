import { MqttInput } from '../../inputs/mqtt/input.js';
import type { Settings } from '../config/settings.js';
import { Core, type SharedParts } from '../core.js';
import type { Sender } from '../delivery/senders.js';
import type { InputCounts, Receiver } from '../input/contract.js';
import { type Arrival, Intake } from '../input/intake.js';
import { listeningOf } from '../input/listening.js';
import type { Receipt } from '../journal/receipt.js';
import type { Data } from '../message/data.js';
import { GROUP_INBOX, type InboxNote, inboxDelivery } from '../message/delivery.js';
import type { Message } from '../message/message.js';
import type { RuleSet } from '../rules/compile/rule-set.js';
import type { MqttEndpoint } from '../service/mqtt/connect.js';
import { LEASE_MS } from './server.js';
import type { SharedStore } from './shared-store.js';

/** The owner holds all that waits for the targets of its rules in memory, and so does Redis. */
const MAX_QUEUE_BYTES = 64 * 2 ** 20;
/** The lease counts as lost a little before it lapses, since clocks run at different speeds. */
const SURE_MS = LEASE_MS * 0.8;
const MAX_INBOX_LAG_MS = 1000;

export interface OwnerOptions {
  lease: number;
  store: SharedStore;
  local: Core;
  shared: SharedParts;
  /** With the group's client id. */
  endpoint: MqttEndpoint;
  counts: InputCounts;
}

export interface OwnedSetup {
  rules: RuleSet;
  senders: readonly Sender[];
  settings: Settings;
}

/**
 * Runs a group's stateful rules for as long as one lease lasts, on the group's own session at the broker. While Redis
 * is away, the session's messages go into this instance's inbox.
 */
export class Owner implements Receiver {
  readonly lease: number;
  /** No message of its session has arrived before this. */
  readonly began = Date.now();
  readonly core: Core;
  readonly input: MqttInput;
  /** Resolves when the lease has ended. */
  readonly ended: Promise<void>;
  readonly #inbox: Intake;
  /** What the core has been given and may not have made safe yet, oldest first. */
  readonly #unsafe = new Set<Arrival>();
  /** On the monotonic clock. */
  #sureUntil = 0;
  #isCutOff = false;
  #end!: () => void;

  constructor(private readonly options: OwnerOptions) {
    const { lease, store, local, shared, endpoint, counts } = options;
    const mayAct = (): boolean => this.mayAct;
    this.lease = lease;
    this.ended = new Promise((resolve) => {
      this.#end = resolve;
    });
    this.core = new Core(store, shared, { local, mayAct });
    this.#inbox = new Intake(local.journal, {
      handle: (message, receipt) => this.#journal(message, { lease }, receipt),
      hasRoom: () => local.dispatcher.capacity.hasRoom,
    });
    const { journal } = this.core;
    this.input = new MqttInput({
      endpoint,
      mayConnect: mayAct,
      receiver: this,
      journal,
      counts,
      reporter: shared.reporter,
    });
    this.input.on('phase', () => this.review());
    for (const intake of [this.core.intake, this.#inbox]) intake.on('room', () => this.input.resume());
  }

  /** Whether the lease is sure to be this instance's still. */
  get mayAct(): boolean {
    return !this.#isCutOff && performance.now() < this.#sureUntil;
  }

  get isSaturated(): boolean {
    return this.#receiver.isSaturated;
  }

  get isClear(): boolean {
    return this.#receiver.isClear;
  }

  /** Once a message is in the inbox, all later ones follow it there until it is empty, so that order holds. */
  get #receiver(): Intake {
    const isJournaling = this.#isCutOff || this.#backlog.count > 0 || this.#inbox.waitingSince !== undefined;
    return isJournaling ? this.#inbox : this.core.intake;
  }

  get #backlog(): ReturnType<Core['dispatcher']['backlogs']['of']> {
    return this.options.local.dispatcher.backlogs.of(GROUP_INBOX);
  }

  load({ rules, senders, settings }: OwnedSetup): Promise<void> {
    this.core.load(rules, senders, { ...settings, max_queue: Math.min(settings.max_queue, MAX_QUEUE_BYTES) });
    return this.input.configure({
      ...listeningOf(
        rules,
        rules.patterns.map(({ filter, qos }) => ({ filter, qos })),
      ),
      max_payload: settings.max_payload,
    });
  }

  receive(message: Message, receipt?: Receipt): boolean {
    const receiver = this.#receiver;
    if (receiver === this.#inbox) this.#moveWaiting();
    if (!receiver.receive(message, receipt)) return false;
    for (const arrival of this.#unsafe) {
      if (!arrival.receipt?.isSafe) break;
      this.#unsafe.delete(arrival);
    }
    if (receipt && receiver !== this.#inbox) this.#unsafe.add({ message, receipt });
    return true;
  }

  stalled(milliseconds: number): void {
    this.core.intake.stalled(milliseconds);
  }

  hurry(): void {
    this.core.intake.hurry();
    if (this.#receiver === this.#inbox) this.#inbox.hurry();
  }

  /** `askedAt` is when, on the monotonic clock, the renewal was asked for. */
  renewed(askedAt: number): void {
    const couldAct = this.mayAct;
    this.#sureUntil = askedAt + SURE_MS;
    this.#isCutOff = false;
    this.review();
    this.#inbox.resume();
    if (!couldAct) this.core.intake.resume();
  }

  /** Redis is away. The messages that wait for a commit to it go into the inbox, so that they can be acknowledged. */
  cutOff(): void {
    if (this.#isCutOff) return;
    const { lease, local } = this.options;
    this.#isCutOff = true;
    const waiting = this.core.intake.takeWaiting();
    const unseen = new Set(waiting.map(({ receipt }) => receipt));
    const evaluated = [...this.#unsafe].filter(({ receipt }) => !receipt?.isSafe && !unseen.has(receipt));
    this.#unsafe.clear();
    for (const { message } of evaluated) this.#journal(message, { lease, isEvaluated: true });
    for (const { message, receipt } of waiting) this.#inbox.receive(message, receipt);
    void local.journal.committed().then(() => {
      for (const { receipt } of evaluated) receipt?.markSafe();
    });
    this.review();
  }

  /** Runs messages from an inbox through the rules. `since` is when the group's session began. */
  replay(entries: readonly Data[], since: number | undefined): Promise<void> {
    const notes = entries.map(({ message, added }) => ({ message, note: (added ?? {}) as InboxNote }));
    const unseen = notes.filter(({ note }) => !note.isEvaluated || note.lease !== this.lease);
    const replayed = this.core.replay(
      unseen.map(({ message, note: { pipeline, isSent, isDrained, lease } }) => {
        // What an instance's old session still holds was published before the group's began, or has come through that too.
        const lateSince = isDrained ? Math.min(message.time, since ?? message.time) : message.time;
        return { message, handling: { pipeline, isSent, lateSince: lease === this.lease ? undefined : lateSince } };
      }),
    );
    return replayed.then(() => this.core.journal.committed());
  }

  /** Timers rest while messages that may make them needless wait in the inbox. */
  review(): void {
    const lag = Date.now() - (this.#backlog.oldest()?.delivery.time ?? Date.now());
    const isCurrent = this.mayAct && lag <= MAX_INBOX_LAG_MS;
    this.core.engine.runTimers(isCurrent);
    this.core.setInputPhase(isCurrent ? this.input.status.phase : 'offline');
  }

  /** Takes in no more, and makes safe what has been. */
  async stopRules(): Promise<void> {
    await this.input.stopReceiving();
    await this.core.stopRules();
  }

  /** Ends at once, and writes nothing more. The successor goes on from what Redis and the broker hold. */
  async abandon(): Promise<void> {
    this.#sureUntil = 0;
    this.options.store.abandon();
    this.core.abandon();
    this.#inbox.close();
    this.#end();
    await this.input.close();
  }

  #moveWaiting(): void {
    for (const { message, receipt } of this.core.intake.takeWaiting()) this.#inbox.receive(message, receipt);
  }

  #journal(message: Message, note: InboxNote, receipt?: Receipt): void {
    this.options.local.dispatcher.enqueue({ ...inboxDelivery(message, note), target: GROUP_INBOX }, receipt);
  }
}
