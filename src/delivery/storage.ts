import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { Database, IN_MEMORY } from './database.js';
import { Journal } from './journal.js';
import { FolderInUse, StateFolder, type StateSettings, stateFolderPath } from './state-folder.js';

/** The journal, and the locked folder that holds it. */
export interface Storage {
  journal: Journal;
  /** Undefined if the journal is only in memory. */
  folder: StateFolder | undefined;
  close(): void;
}

export function openStorage(settings: StateSettings, log: Logger, onDamage?: (error: unknown) => void): Storage {
  const folder = claimFolder(settings, log);
  try {
    const database = Database.open(folder?.file('journal.db') ?? IN_MEMORY, log);
    const journal = new Journal(database);
    database.onDamage = onDamage;
    const close = (): void => {
      journal.close();
      folder?.release();
    };
    return { journal, folder, close };
  } catch (error) {
    folder?.release();
    throw error;
  }
}

function claimFolder(settings: StateSettings, log: Logger): StateFolder | undefined {
  const path = stateFolderPath(settings);
  try {
    return new StateFolder(path);
  } catch (cause) {
    if (cause instanceof FolderInUse) throw cause;
    if (settings.state_dir) throw new Error(`the state folder ${path} cannot be used`, { cause });
    log.critical(
      `The state folder ${path} cannot be used (${describeError(cause)}), so the journal is kept IN MEMORY: ` +
        'whatever is waiting when the daemon ends is lost. Set state_dir to a writable folder.',
    );
    return undefined;
  }
}
