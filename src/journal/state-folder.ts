import { accessSync, constants, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import Database from 'libsql';
import { errorCode } from '../base/errors.js';

export class FolderInUse extends Error {}

export interface StateSettings {
  state_dir?: string | undefined;
  clientid: string;
}

/** Where state is kept: the setting, systemd's directory, or a folder for this client id in the user's home. */
export function stateFolderPath(settings: StateSettings): string {
  const [fromSystemd] = process.env.STATE_DIRECTORY?.split(':') ?? [];
  const chosen = settings.state_dir || fromSystemd;
  if (chosen) return path.resolve(chosen);
  const home = process.env.XDG_STATE_HOME || path.join(os.homedir(), '.local', 'state');
  // A client id is any text, and must stay one folder name.
  const name = encodeURIComponent(settings.clientid).replace(/^\./, '%2E') || 'mqttwarn';
  return path.join(home, 'mqttwarn', name);
}

/** A state folder, held by this process alone. */
export class StateFolder {
  readonly #lock: Database.Database;

  /** Throws `FolderInUse` if another process has it. */
  constructor(readonly path: string) {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    accessSync(path, constants.W_OK);
    // SQLite's file lock is the kernel's, so unlike a pid file it cannot outlive a killed process.
    this.#lock = new Database(this.file('lock'));
    try {
      this.#lock.exec('PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    } catch (error) {
      this.#lock.close();
      if (errorCode(error) !== 'SQLITE_BUSY') throw error;
      throw new FolderInUse(
        `the state folder ${path} is in use by another mqttwarn${this.#holder()}; ` +
          'stop that one, or give this one a clientid or state_dir of its own',
      );
    }
    try {
      writeFileSync(this.file('pid'), `${process.pid}\n`);
    } catch {
      // The pid only improves a message, and a full disk must not prevent the start that empties the queue.
    }
  }

  file(name: string): string {
    return path.join(this.path, name);
  }

  release(): void {
    rmSync(this.file('pid'), { force: true });
    this.#lock.close();
  }

  #holder(): string {
    try {
      return ` (process ${readFileSync(this.file('pid'), 'utf8').trim()})`;
    } catch {
      return '';
    }
  }
}
