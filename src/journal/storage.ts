import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { Database } from './database.js';
import { MemoryStore } from './memory-store.js';
import { SqliteStore } from './sqlite-store.js';
import { FolderInUse, StateFolder, type StateSettings, stateFolderPath } from './state-folder.js';
import type { Store } from './store.js';

/** The daemon's own store, and the locked folder that holds it. Close the store, then release the folder. */
export interface Storage {
  store: Store;
  /** Undefined if the store is only in memory. */
  folder: StateFolder | undefined;
}

export async function openStorage(
  settings: StateSettings,
  log: Logger,
  onDamage?: (error: unknown) => void,
): Promise<Storage> {
  const folder = claimFolder(settings, log);
  if (!folder) return { store: new MemoryStore(), folder };
  try {
    const database = await Database.open(folder.file('journal.db'), log);
    database.onDamage = onDamage;
    return { store: new SqliteStore(database), folder };
  } catch (error) {
    folder.release();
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
