import type { Awaitable } from '../../base/async.js';
import type { Run, Sink } from '../run.js';
import type { Keeper, KeeperHost } from './keeper.js';
import { Parking } from './parking.js';
import { readScopeName } from './scopes.js';

/** Keeps the state in this daemon's own journal. Nobody else changes it, so nothing has to wait. */
export class LocalKeeper implements Keeper {
  readonly isShared = false;
  readonly problem = undefined;

  constructor(private readonly host: KeeperHost) {
    const { outbox, runner } = host;
    for (const scope of outbox.stateScopes().filter(readScopeName)) {
      for (const [key, json] of outbox.loadState(scope)) runner.surroundings.store.restore(scope, key, json);
    }
  }

  /** Messages are parked only if the daemon last ran with a `state_url`. */
  start(): void {
    const parking = new Parking(this.host);
    for (let page = parking.oldest(); page !== undefined; page = parking.oldest()) {
      parking.replay(page, this.host.journal);
      parking.remove(page);
    }
  }

  change(work: (sink: Sink) => Awaitable<void>): Awaitable<void> {
    return work(this.host.journal);
  }

  resume(run: Run, selected: Awaitable<void>): Awaitable<void> {
    return this.host.runner.finish(run, selected, this.host.journal);
  }

  wake(): void {
    const { timers, clock, journal } = this.host;
    void timers.fire(clock.now(), journal);
  }

  idle(): Promise<void> {
    return this.host.runner.idle();
  }

  stop(): Promise<void> {
    return this.idle();
  }
}
