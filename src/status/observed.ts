import type { Logger } from '../base/logger.js';
import type { Mask } from '../base/secrets.js';
import type { Settings } from '../config/settings.js';
import type { Instance } from '../instance.js';
import type { StateFolder } from '../journal/state-folder.js';
import type { Setup } from '../setup/setup.js';

/** The parts of a running daemon, for those who watch and steer it. */
export interface Observed {
  readonly startedAt: number;
  /** As they were at the start. */
  readonly settings: Settings;
  /** It changes with each reload. */
  readonly setup: Setup;
  /** Undefined if the journal is only in memory. */
  readonly folder: StateFolder | undefined;
  readonly instance: Instance;
  readonly logger: Logger;
  readonly mask: Mask;
}
