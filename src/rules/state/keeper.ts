import type { Awaitable } from '../../base/async.js';
import type { Outbox } from '../../message/delivery.js';
import type { Clock } from '../clock.js';
import type { Run, Sink } from '../run.js';
import type { Runner } from '../runner.js';
import type { Pipeline } from '../step.js';
import type { Timers } from './timers.js';

/** The parts of an engine that its keeper works with. */
export interface KeeperHost {
  outbox: Outbox;
  /** The outbox as a sink. */
  journal: Sink;
  clock: Clock;
  runner: Runner;
  timers: Timers;
  /** Those of the current rules. */
  pipelines(): readonly Pipeline[];
}

/** Has custody of the rules' state. Whatever reads it in order to change it does so through here. */
export interface Keeper {
  /** Whether other instances use the same state. */
  readonly isShared: boolean;
  /** Called once the first rules are loaded. */
  start(): void;
  /** Runs `work` once the state is up to date, and saves what it hands to the sink. */
  change(work: (sink: Sink) => Awaitable<void>): Awaitable<void>;
  /** Takes a run of a stateful rule on from its `select` steps. Settles once the run can no longer be lost. */
  resume(run: Run, selected: Awaitable<void>): Awaitable<void>;
  /** Says that a timer is due. */
  wake(): void;
  /** Why changes have to wait at present, if they do. */
  readonly problem: string | undefined;
  /** Resolves when the changes that can be made now have been. */
  idle(): Promise<void>;
  stop(): Awaitable<void>;
}
