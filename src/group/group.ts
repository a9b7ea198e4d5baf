import { EventEmitter, once } from 'node:events';
import type { Alert } from '../alerts/alert.js';
import type { Mute } from '../alerts/mutes.js';
import { atMost, sleep } from '../base/async.js';
import { describeError } from '../base/errors.js';
import type { Core } from '../core.js';
import { inboxSender } from '../delivery/inbox.js';
import type { Sender } from '../delivery/senders.js';
import { restoreData, type StoredData, storeData } from '../message/codec.js';
import type { Data } from '../message/data.js';
import { GROUP_INBOX } from '../message/delivery.js';
import { Unavailable } from '../service/outcome.js';
import { type OwnedSetup, Owner, type OwnerOptions } from './owner.js';
import { type GroupServer, LEASE_MS, type PollAnswer, type PollRequest } from './server.js';
import { SharedStore } from './shared-store.js';
import { adoptParked } from './upgrade.js';

const POLL_MS = 250;
const LAST_COMMIT_MS = 2000;
/** The other instances are told of this many firing alerts, at most once a second and with a twentieth of the time. */
const SHARED_ALERTS = 200;
const SHARE_INTERVAL_MS = 1000;
const SHARE_REST_FACTOR = 20;

export interface GroupOptions extends Omit<OwnerOptions, 'lease' | 'store'> {
  server: GroupServer;
}

/** An instance's part in its group: it asks for the lease, runs an `Owner` while it has it, and shares the mutes. */
export class Group extends EventEmitter<{ poll: [] }> {
  /** Why Redis cannot be reached, if so. */
  problem: string | undefined;
  /** The latest answer of Redis. */
  news: PollAnswer | undefined;
  owner: Owner | undefined;
  /** Takes the group's inbox to the rules, or to the instance that runs them. */
  readonly inbox: Sender = inboxSender(GROUP_INBOX, (deliveries) => this.#take(deliveries.map(({ data }) => data)));
  #setup: OwnedSetup | undefined;
  #store: SharedStore | undefined;
  #polling: Promise<void> | undefined;
  readonly #stopping = new AbortController();
  #isLeaving = false;
  #failedAt = Number.NEGATIVE_INFINITY;
  #isReadingMail = false;
  /** Grows with each mute that this instance sets, which an answer that is under way may lack. */
  #mutesSet = 0;
  #shared = { version: -1, until: 0 };

  constructor(private readonly options: GroupOptions) {
    super();
  }

  /** The cores that have rules of this instance's, beside its own. */
  get cores(): Core[] {
    return this.owner ? [this.owner.core] : [];
  }

  /** Why the stateful rules miss messages or have to wait, as far as this instance knows. */
  get problems(): string[] {
    const own = this.owner?.input.status.problems ?? [];
    return this.problem
      ? [`Rules with state are waiting: ${this.problem}`]
      : own.map((text) => `For the group: ${text}`);
  }

  start(): void {
    this.#polling = this.#run();
  }

  async load(setup: OwnedSetup): Promise<void> {
    this.#setup = setup;
    await this.owner?.load(setup);
  }

  alerts(limit: number): { count: number; newest: Alert[] } {
    return this.owner?.core.engine.alerts(limit) ?? JSON.parse(this.news?.alerts ?? '{"count":0,"newest":[]}');
  }

  /** Throws while Redis cannot be reached. */
  async setMute(rule: string, mute: Mute | undefined): Promise<void> {
    await this.options.server.setMute(rule, JSON.stringify(mute)).catch((cause) => {
      throw new Error('the shared state cannot be reached', { cause });
    });
    this.#mutesSet++;
  }

  /** The first step of a stop. The lease is kept until `close`. */
  async stopRules(): Promise<void> {
    this.#isLeaving = true;
    this.emit('poll');
    await this.owner?.stopRules();
  }

  /** Makes the last commit, and hands the lease on. */
  async close(): Promise<void> {
    const { server } = this.options;
    const { owner } = this;
    await owner?.input.close();
    if (owner && !this.problem) await atMost(LAST_COMMIT_MS, owner.core.journal.close());
    this.#stopping.abort();
    await this.#polling;
    await this.#resign();
    // A lease that cannot be released lapses.
    if (owner && !this.problem) await server.release(owner.lease).catch(() => {});
    server.close();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    for (; !signal.aborted; await sleep(POLL_MS, signal)) {
      await this.#poll().catch((error) => this.#failed(error));
      this.emit('poll');
    }
  }

  async #poll(): Promise<void> {
    const { server, local, shared } = this.options;
    if (!this.news) {
      const receipt = await server.readOldReceipt();
      await local.journal.committed();
      adoptParked(local, GROUP_INBOX, receipt);
      if (receipt) await local.journal.committed().then(() => server.removeOldReceipt());
    }
    const [askedAt, mutesSet, confirmed] = [performance.now(), this.#mutesSet, this.#store?.sequence ?? 0];
    const request = this.#request();
    const news = await server.poll(request);
    if (news.hasOlderRelease && !this.news?.hasOlderRelease) {
      shared.reporter.log.warn(
        'An older release is running in the group. Stateful rules get an owner when it has gone.',
      );
    }
    this.news = news;
    if (news.lease !== request.lease) await this.#resign();
    if (news.lease !== undefined && request.lease === undefined) await this.#takeOver(news.lease, news.sequence);
    else if (news.sequence < confirmed) void this.#store?.restore();
    if (this.problem) shared.reporter.log.info('The shared state is back, and stateful rules go on');
    this.problem = undefined;
    if (mutesSet === this.#mutesSet) for (const core of [local, ...this.cores]) adoptMutes(core, news.mutes);
    this.owner?.renewed(askedAt);
    if (this.owner && news.mail > 0 && !this.#isReadingMail) void this.#readMail(this.owner);
  }

  #request(): PollRequest {
    const { owner } = this;
    if (!owner) {
      // After an outage the last owner goes first, since it may have journaled messages meanwhile.
      const isEarly = performance.now() - this.#failedAt < LEASE_MS;
      return { take: this.#isLeaving ? 'never' : isEarly ? 'if last' : this.news ? 'if free' : 'always' };
    }
    const since = this.news?.since ?? (owner.input.status.isConnected ? owner.began : undefined);
    return { lease: owner.lease, take: 'never', since, alerts: this.#alertsToShare(owner) };
  }

  #alertsToShare({ core }: Owner): string | undefined {
    const began = performance.now();
    if (core.state.version === this.#shared.version || began < this.#shared.until) return undefined;
    const json = JSON.stringify(core.engine.alerts(SHARED_ALERTS));
    const rest = Math.max(SHARE_INTERVAL_MS, (performance.now() - began) * SHARE_REST_FACTOR);
    this.#shared = { version: core.state.version, until: began + rest };
    return json;
  }

  async #takeOver(lease: number, sequence: number): Promise<void> {
    const { server, shared } = this.options;
    const store = new SharedStore(server, lease, sequence, await server.load());
    if (this.#isLeaving) return server.release(lease);
    store.events.on('failed', (error) => this.#failed(error)).on('stale', () => void this.#resign());
    const owner = new Owner({ ...this.options, lease, store });
    [this.owner, this.#store, this.#shared] = [owner, store, { version: -1, until: 0 }];
    shared.reporter.log.info('This instance now runs the stateful rules of its group');
    if (this.#setup) void owner.load(this.#setup);
    owner.input.start();
  }

  async #resign(): Promise<void> {
    const { owner } = this;
    this.owner = this.#store = undefined;
    if (owner && !this.#isLeaving)
      this.options.shared.reporter.log.warn('Another instance has taken over the stateful rules');
    await owner?.abandon();
  }

  #failed(error: unknown): void {
    const { reporter } = this.options.shared;
    const problem = `the shared state cannot be reached: ${describeError(error)}`;
    if (!this.problem) {
      const text = `Stateful rules wait, and lose nothing, because ${problem}`;
      reporter.log.error(text);
      reporter.raise('stateunavailable', text);
    }
    this.problem = problem;
    this.#failedAt = performance.now();
    this.#shared.version = -1;
    this.owner?.cutOff();
  }

  /** Waits until the messages are safe with this instance's rules, or in Redis for another's. */
  async #take(entries: Data[]): Promise<void> {
    for (; !this.#isLeaving; await once(this, 'poll')) {
      const { owner, news } = this;
      if (this.problem || !news) continue;
      if (!owner) {
        const batch = JSON.stringify(entries.map((data) => storeData(data)));
        if (
          await this.options.server.post(batch).then(
            () => true,
            (error) => this.#failed(error),
          )
        )
          return;
      } else if (await this.#replay(owner, entries)) return;
    }
    throw new Unavailable('the daemon is stopping');
  }

  /** Resolves with false if the owner has no room for the messages, or has ended before they were safe. */
  async #replay(owner: Owner, entries: Data[]): Promise<boolean> {
    if (!owner.mayAct || !owner.core.dispatcher.capacity.hasRoom) return false;
    return Promise.race([owner.replay(entries, this.news?.since).then(() => true), owner.ended.then(() => false)]);
  }

  async #readMail(owner: Owner): Promise<void> {
    const { server } = this.options;
    this.#isReadingMail = true;
    try {
      for (let batch = await server.readMail(); batch && !this.#isLeaving; batch = await server.readMail()) {
        const entries = (JSON.parse(batch) as StoredData[]).map((stored) => restoreData(stored));
        if (!(await this.#replay(owner, entries))) return;
        await server.removeMail(owner.lease);
      }
    } catch (error) {
      this.#failed(error);
    } finally {
      this.#isReadingMail = false;
    }
  }
}

/** Makes an engine's mutes those of the group. */
function adoptMutes({ engine }: Core, shared: ReadonlyMap<string, string>): void {
  const known = engine.mutes();
  for (const rule of new Set([...known.keys(), ...shared.keys()])) {
    const mute: Mute | undefined = JSON.parse(shared.get(rule) ?? 'null') ?? undefined;
    const current = mute && mute.until > Date.now() ? mute : undefined;
    if (current?.until !== known.get(rule)?.until) engine.setMute(rule, current);
  }
}
