import type { Awaitable } from '../base/async.js';
import type { Logger } from '../base/logger.js';
import type { Data } from '../message/data.js';
import type { Publication } from '../service/contract.js';
import type { ObjectOwner } from '../text/owner.js';
import type { Dict, Value } from '../text/value.js';
import type { StateText } from './state.js';
import type { Survey } from './survey.js';

/** The option that names a function, which decides its arguments. `text` is `format`, `title` and their like. */
export type Slot = 'filter' | 'datamap' | 'alldata' | 'text' | 'targets';

export interface FunctionResult {
  value: Value;
  /** The keys that the function set in its `data` argument. */
  changed?: Dict | undefined;
  /** What it left in `srv.state`, if it was given one. */
  state?: StateText | undefined;
}

/** The user's functions file, in whatever language. A call throws if the function does, or outlasts 10 s. */
export interface UserFunctions {
  readonly names: readonly string[];
  /**
   * True if the functions were written as synchronous code, although their results arrive later. They may share
   * variables, so every call for one message must begin before any call for the next.
   */
  readonly isSequential?: boolean;
  /**
   * Calls begin in the order in which they are made, and many may be under way. `datamap` and `alldata` run before
   * the payload is decoded, so they get the built-in fields and `data.added` only, unless `decode` gave a document.
   */
  call(slot: Slot, name: string, data: Data, section: string, state?: StateText): Awaitable<FunctionResult>;
  /** Whether the source shows that a function uses `srv.state`. Only then must its calls be given a `state`. */
  usesState?(slot: Slot | 'task', name: string): boolean;
  /** What the source shows. Only Python has one. */
  readonly survey?: Survey;
  /** Does for formats and templates what the snapshots of returned objects cannot. */
  readonly owner?: ObjectOwner;
  /** Runs a function of `[cron]`, without holding up the others and with no time limit. Gives the state that it left. */
  runTask(name: string, state?: StateText): Promise<StateText | undefined>;
}

/** What `srv` can do to the world. `try` and `test` pass one that only records. */
export interface FunctionHost {
  log: Logger;
  /** Whether the daemon is connected to its broker. A host without one counts as connected. */
  isConnected?(): boolean;
  /** Queues a message for the daemon's broker. */
  publish(publication: Publication): void;
  /** Sends a message through one rule, past its topic and filter. */
  sendToTargets(section: string, topic: string, payload: string | Buffer): void;
}

/** A host for users' code that must not act on the world. */
export function inertHost(log: Logger): FunctionHost {
  return { log, publish: () => {}, sendToTargets: () => {} };
}
