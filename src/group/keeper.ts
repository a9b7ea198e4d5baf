import type { Awaitable } from '../base/async.js';
import { describeError } from '../base/errors.js';
import type { Settings } from '../config/settings.js';
import { restoreDelivery } from '../message/codec.js';
import type { Run, Sink } from '../rules/run.js';
import { seedRecords } from '../rules/state/adopt.js';
import type { Keeper, KeeperHost } from '../rules/state/keeper.js';
import { MUTES } from '../rules/state/mutes.js';
import { Parking } from '../rules/state/parking.js';
import { Batch, type Receipt } from './batch.js';
import { RedisState } from './redis-state.js';
import type { News, SharedState } from './shared-state.js';

/** How soon an idle instance learns of the others' mutes and timers. */
const POLL_MS = 200;
const ASK_AGAIN_MS = 5;
const RECONNECT_MS = 500;
const KEEP_TURN_MS = 1000;
/** Where the journal notes the last receipt that it has taken in. */
const SETTLED = ['group', 'receipt'] as const;

type Work = (sink: Sink) => Awaitable<void>;

/** The `keeper` option of an engine, for settings with a `state_url`. */
export function groupKeeper({
  state_url,
  share_group,
  clientid,
}: Settings): ((host: KeeperHost) => Keeper) | undefined {
  if (state_url === undefined) return undefined;
  return (host) => new GroupKeeper(host, new RedisState(state_url, share_group ?? clientid, clientid));
}

/**
 * Lets several instances act as one. Each has a copy of the whole state and of every timer, and they take turns: catch
 * up, run the parked messages and the due timers, commit. Whoever comes second finds a timer already dealt with.
 */
export class GroupKeeper implements Keeper {
  readonly isShared = true;
  problem: string | undefined;
  readonly #parking: Parking;
  readonly #asked: { work: Work; done(): void }[] = [];
  /** Of the copy in memory; undefined while that cannot be trusted. */
  #version: number | undefined;
  #loop: Promise<void> | undefined;
  #round: Promise<unknown> | undefined;
  /** Redis may have come back empty, and without their records `timeout` and `[cron]` would never fire again. */
  #mayLackSeeds = false;
  #stopping = false;
  #endPause: (() => void) | undefined;

  constructor(
    private readonly host: KeeperHost,
    private readonly shared: SharedState,
  ) {
    this.#parking = new Parking(host);
  }

  start(): void {
    this.#loop = this.#run();
  }

  change(work: Work): Promise<void> {
    return new Promise((done) => {
      this.#asked.push({ work, done });
      this.wake();
    });
  }

  resume(run: Run, selected: Awaitable<void>): Awaitable<void> {
    return this.host.runner.divert(run, selected, () => {
      this.#parking.add(run);
      this.wake();
    });
  }

  wake(): void {
    if (!this.problem) this.#endPause?.();
  }

  async idle(): Promise<void> {
    await this.host.runner.idle();
    await this.#round;
  }

  /** What is still parked after one more round stays in the journal for the next start. */
  async stop(): Promise<void> {
    await this.host.runner.idle();
    this.#stopping = true;
    this.#endPause?.();
    await this.#loop;
    if (!this.problem && !this.#parking.isEmpty && this.#loop) await this.#attempt();
    this.shared.close();
  }

  get #hasWork(): boolean {
    const { timers, clock } = this.host;
    return this.#asked.length > 0 || this.#mayLackSeeds || !this.#parking.isEmpty || timers.nextDue <= clock.now();
  }

  async #run(): Promise<void> {
    while (!this.#stopping) {
      const round = this.#attempt();
      this.#round = round;
      const refused = await round;
      if (this.problem) await this.#pause(RECONNECT_MS);
      else if (refused) await this.#pause(ASK_AGAIN_MS, false);
      else if (!this.#hasWork) await this.#pause(POLL_MS);
    }
  }

  #pause(milliseconds: number, mayEnd = true): Promise<void> {
    if (this.#stopping) return Promise.resolve();
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, milliseconds);
      this.#endPause = mayEnd ? () => resolve(clearTimeout(timer)) : undefined;
    });
  }

  /** Resolves with true if there is work, but another instance has the turn. */
  async #attempt(): Promise<boolean> {
    const { log } = this.host.runner.surroundings;
    try {
      const refused = await this.#takeTurn();
      if (this.problem) log.info('The shared state is back, and stateful rules go on');
      this.problem = undefined;
      return refused;
    } catch (error) {
      const problem = `the shared state cannot be reached: ${describeError(error)}`;
      if (!this.problem) log.error(`Stateful rules wait, and lose nothing, because ${problem}`);
      this.problem = problem;
      this.#version = undefined;
      return false;
    }
  }

  async #takeTurn(): Promise<boolean> {
    const { outbox } = this.host;
    const wantsTurn = this.#hasWork;
    const page = this.#parking.oldest();
    if (page !== undefined) await outbox.committed();
    const news = await this.shared.fetch(this.#version, wantsTurn);
    if (news.receipt !== undefined) {
      await this.#recover(JSON.parse(news.receipt));
      return false;
    }
    this.#catchUp(news);
    if (news.hasTurn) await this.#commit(new Batch(page), news.version);
    return wantsTurn && !news.hasTurn;
  }

  #catchUp({ version, isWhole, changes }: News): void {
    const { runner, timers } = this.host;
    const { store } = runner.surroundings;
    if (isWhole) store.replace(changes);
    else for (const change of changes) store.restore(...change);
    if (!isWhole && changes.some(([scope]) => scope === MUTES.scope)) store.reschedule();
    this.#mayLackSeeds ||= isWhole;
    this.#version = version;
    timers.arm();
  }

  async #commit(batch: Batch, version: number): Promise<void> {
    const asked = [...this.#asked];
    this.#version = undefined;
    // If the turn is lost all the same, the commit is refused.
    const keeping = setInterval(() => this.shared.keepTurn().catch(() => {}), KEEP_TURN_MS);
    try {
      for (const { work } of asked) await work(batch);
      await this.#runRules(batch);
    } finally {
      clearInterval(keeping);
    }
    this.#version = await this.shared.commit(version, batch.changes, JSON.stringify(batch.receipt));
    if (this.#version === undefined) return;
    for (const { done } of this.#asked.splice(0, asked.length)) done();
    for (const effect of batch.effects) effect();
    await this.#settle(batch);
  }

  async #runRules(batch: Batch): Promise<void> {
    const { runner, timers, clock } = this.host;
    if (this.#mayLackSeeds) seedRecords('reload', clock.now(), runner, timers, batch);
    this.#mayLackSeeds = false;
    if (batch.page !== undefined) await Promise.all(this.#parking.replay(batch.page, batch));
    // While older messages still wait, they move the timers on themselves.
    if (!this.#parking.hasBacklog && !this.#stopping) await timers.fire(clock.now(), batch);
  }

  /** Finishes a commit of which this instance, or the process before it, never heard the answer. */
  async #recover({ id, page, deliveries }: Receipt): Promise<void> {
    await this.host.outbox.committed();
    const [scope, key] = SETTLED;
    if (new Map(this.host.outbox.loadState(scope)).get(key) === id) await this.shared.settle();
    else await this.#settle({ id, page, deliveries: deliveries.map((each) => restoreDelivery(each, each.target)) });
    this.#version = undefined;
  }

  async #settle({ id, page, deliveries }: Pick<Batch, 'id' | 'page' | 'deliveries'>): Promise<void> {
    const { outbox } = this.host;
    if (page !== undefined || deliveries.length > 0) {
      for (const delivery of deliveries) outbox.enqueue(delivery);
      if (page !== undefined) this.#parking.remove(page);
      outbox.saveState(...SETTLED, id);
      await outbox.committed();
    }
    await this.shared.settle();
  }
}
