import { EventEmitter } from 'node:events';
import { atMost } from '../../src/base/async.js';
import { describeError } from '../../src/base/errors.js';
import type { Reporter } from '../../src/base/reporter.js';
import type { Settings } from '../../src/config/settings.js';
import type { InputCounts, InputStatus, Receiver, Subscription } from '../../src/input/contract.js';
import type { Journal } from '../../src/journal/journal.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import { limitProblems, limitWarnings } from './limits.js';
import { BrokerLink, type LinkOptions } from './link.js';
import { catchUp, untilUnanswered } from './listening.js';
import { Reception } from './reception.js';
import { Sharing } from './sharing.js';
import { Subscriptions } from './subscriptions.js';

const SECOND_ASK_MS = 5000;

export interface MqttInputOptions extends Pick<LinkOptions, 'endpoint' | 'lwt' | 'mayConnect'> {
  shareGroup?: string | undefined;
  receiver: Receiver;
  /** Keeps the session's subscriptions and marks, in the same commits as what its messages cause. */
  journal: Journal;
  counts: InputCounts;
  reporter: Reporter;
}

/** What a reload can change. */
export interface MqttInputSettings extends Pick<Settings, 'skipretained' | 'max_payload'> {
  subscriptions: readonly Subscription[];
  /** How often it must make sure that the broker still answers, in milliseconds, or Infinity. */
  beat: number;
}

/** One session at a broker: its connection, its subscriptions, and the messages that come through them. */
export class MqttInput extends EventEmitter<{ phase: [InputStatus['phase']] }> {
  readonly link: BrokerLink;
  readonly #subscriptions: Subscriptions;
  readonly #reception: Reception;
  #settings: Pick<MqttInputSettings, 'subscriptions' | 'beat'> = { subscriptions: [], beat: Number.POSITIVE_INFINITY };
  readonly #sharing: Sharing;
  /** What has been found out about the broker, and logged. */
  #findings: Pick<InputStatus, 'problems' | 'warnings'> = { problems: [], warnings: [] };
  #subscribing: Promise<unknown> = Promise.resolve();
  #phase: InputStatus['phase'] = 'offline';
  /** Ends the watch over the current connection. */
  #watch = new AbortController();

  constructor(private readonly options: MqttInputOptions) {
    super();
    const { journal, reporter, shareGroup } = options;
    this.#subscriptions = new Subscriptions(journal, reporter.log, shareGroup);
    this.#reception = new Reception({ ...options, subscriptions: this.#subscriptions, log: reporter.log });
    this.link = new BrokerLink({ ...options, listener: this.#reception, prepare: (one) => this.#prepare(one) });
    this.#sharing = new Sharing(options.endpoint, options.lwt?.topic, () => this.#report());
    this.link.on('connected', (connection) => void this.#listen(connection, true));
    this.link.on('lost', () => {
      this.#watch.abort();
      this.#setPhase('offline');
    });
  }

  get status(): InputStatus {
    const { problem, since } = this.link;
    const { warnings } = this.#findings;
    const problems = problem ? [`The broker is not connected: ${problem}`] : this.#findings.problems;
    return { isConnected: !problem, since, problems, warnings, phase: this.#phase };
  }

  start(): void {
    this.link.start();
  }

  /** Resolves when the broker has the change, or the connection is gone: the next one subscribes anyway. */
  async configure(settings: MqttInputSettings): Promise<void> {
    this.#reception.settings = settings;
    this.#reception.dots.configure(settings.subscriptions.map(({ filter }) => filter));
    this.#reception.retained.areRulesNew = true;
    this.#settings = settings;
    const { connection } = this.link;
    if (!connection) return;
    try {
      const hasSubscribed = await this.#subscribe(connection);
      if (!this.link.problem && (await this.#sharing.listen(connection, this.#subscriptions.needed)))
        this.link.sayAlive();
      if (!this.link.problem && connection.isOpen)
        void this.#listen(connection, hasSubscribed || this.#phase !== 'hearing');
    } catch (error) {
      this.options.reporter.log.debug(describeError(error));
    }
  }

  /** To be called whenever the receiver may have room again. */
  resume(): void {
    this.#reception.resume();
  }

  /** The first step of a stop: takes what the broker has sent so far, and no more. The link can still publish. */
  async stopReceiving(): Promise<void> {
    await this.link.sayDead();
    this.#reception.close();
  }

  /** Call it before the journal's last commit, which then keeps the marks of what the broker may send again. */
  async close(): Promise<void> {
    this.#watch.abort();
    this.#reception.close();
    await Promise.all([this.link.close(), this.#sharing.close()]);
    this.#reception.marks.mustWrite = true;
  }

  async #prepare(connection: MqttConnection): Promise<void> {
    const { reporter, endpoint } = this.options;
    this.#reception.attach(connection);
    if (endpoint.persistent && !connection.isResumed && this.#subscriptions.keepsMessages) {
      const text = `The broker has lost the session of ${endpoint.clientId}, with any messages that it kept for it`;
      reporter.log.error(text);
      reporter.raise('sessionlost', text);
    }
    await this.#subscribe(connection);
    if (!this.link.lwt?.isForbidden) await this.#sharing.listen(connection, this.#subscriptions.needed);
  }

  #subscribe(connection: MqttConnection): Promise<boolean> {
    return this.#inTurn(async () => {
      const isBehind = this.#phase !== 'hearing' || !this.options.receiver.isClear;
      const { refused } = this.#subscriptions;
      const hasSubscribed = await this.#subscriptions.apply(connection, this.#settings.subscriptions, isBehind);
      if (this.#subscriptions.refused.some((filter) => !refused.includes(filter))) void this.#askAgain(connection);
      this.#report();
      return hasSubscribed;
    });
  }

  /** Connections that were cut in a row pass for a refusal. So a new refusal is tested on a connection that lasts. */
  async #askAgain(connection: MqttConnection): Promise<void> {
    await atMost(SECOND_ASK_MS, connection.closed);
    if (connection.isOpen) await this.#subscribe(connection).catch(() => {});
  }

  /** Changes of the subscriptions happen one after the other. */
  #inTurn<T>(change: () => Promise<T>): Promise<T> {
    const changed = this.#subscribing.then(change);
    this.#subscribing = changed.catch(() => {});
    return changed;
  }

  /** Brings the findings up to date, and logs those that are new. */
  #report(): void {
    const { reporter, endpoint } = this.options;
    const { connection, lwt } = this.link;
    if (!connection) return;
    const { needed, refused, warnings: own } = this.#subscriptions;
    const { limits } = connection;
    const sharing = this.#sharing.findings(connection, needed, !lwt || lwt.isForbidden === true);
    const problems = [...refused.map(describeRefusal), ...limitProblems(needed, limits), ...sharing.problems];
    const announced = limitWarnings(limits, endpoint.persistent === true, this.#reception.maxPayload());
    const warnings = [...new Set([...own, ...announced, ...(lwt?.warnings ?? []), ...sharing.warnings])];
    const news = problems.filter((problem) => !this.#findings.problems.includes(problem));
    for (const warning of warnings) if (!this.#findings.warnings.includes(warning)) reporter.log.warn(warning);
    this.#findings = { problems, warnings };
    for (const text of news) reporter.log.error(text);
    if (news.length > 0) reporter.raise('brokerdisconnected', news.join('\n'));
  }

  /** Keeps the phase up to date for as long as the connection lasts, or until it is called again. */
  async #listen(connection: MqttConnection, isBehind: boolean): Promise<void> {
    this.#watch.abort();
    this.#watch = new AbortController();
    const { signal } = this.#watch;
    void this.#dropLeftOvers(connection, signal);
    if (!isBehind) await untilUnanswered(connection, this.#settings.beat, signal);
    while (!signal.aborted) {
      this.#setPhase('catching up');
      await catchUp(connection, this.#reception.attach(connection), this.options.receiver, signal);
      if (!signal.aborted) this.#setPhase('hearing');
      await untilUnanswered(connection, this.#settings.beat, signal);
    }
  }

  /** Ends the subscriptions that have stayed for their backlog, once that is taken in. */
  async #dropLeftOvers(connection: MqttConnection, signal: AbortSignal): Promise<void> {
    const { receiver, reporter } = this.options;
    while (this.#subscriptions.hasLeftOvers && !signal.aborted) {
      if (!(await catchUp(connection, this.#reception.attach(connection), receiver, signal))) continue;
      const drop = async (): Promise<void> => this.#subscriptions.dropLeftOvers(connection, signal.aborted);
      return this.#inTurn(drop).catch((error) => reporter.log.debug(describeError(error)));
    }
  }

  #setPhase(phase: InputStatus['phase']): void {
    if (phase === this.#phase) return;
    this.#phase = phase;
    if (phase === 'hearing') this.#reception.retained.areRulesNew = false;
    this.emit('phase', phase);
  }
}

function describeRefusal(filter: string): string {
  return `The broker refused the subscription to ${filter}`;
}
