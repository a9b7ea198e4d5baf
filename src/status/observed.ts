import type { Logger } from '../base/logger.js';
import type { Mask } from '../base/secrets.js';
import type { Broker } from '../broker/broker.js';
import type { Settings } from '../config/settings.js';
import type { Dispatcher } from '../delivery/dispatcher.js';
import type { Storage } from '../delivery/storage.js';
import type { Engine } from '../rules/engine.js';
import type { Setup } from '../setup/setup.js';

/** The parts of a running daemon, for those who watch and steer it. */
export interface Observed {
  readonly startedAt: number;
  /** As they were at the start. */
  readonly settings: Settings;
  /** It changes with each reload. */
  readonly setup: Setup;
  readonly storage: Storage;
  readonly dispatcher: Dispatcher;
  readonly engine: Engine;
  readonly broker: Broker;
  readonly logger: Logger;
  readonly mask: Mask;
}
