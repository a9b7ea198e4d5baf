import type { Stats } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { openForAppending, statIfPresent } from './file-writing.js';

const MAX_IDLE_FILES = 64;

interface OpenFile {
  handle: FileHandle;
  identity: Stats;
}

/** Keeps the most recently used files open, and lets one writer at a time at each. */
export class OpenFiles {
  /** Least recently used first. A file that is being written is not in here, so it cannot be closed meanwhile. */
  readonly #idle = new Map<string, OpenFile>();
  readonly #turns = new Map<string, Promise<unknown>>();

  use(file: string, work: (handle: FileHandle) => Promise<void>): Promise<void> {
    const result = Promise.resolve(this.#turns.get(file)).then(() => this.#use(file, work));
    const turn: Promise<unknown> = result
      .catch(() => {})
      .then(() => this.#turns.get(file) === turn && this.#turns.delete(file));
    this.#turns.set(file, turn);
    return result;
  }

  async close(): Promise<void> {
    await Promise.all(this.#turns.values());
    await this.#closeBeyond(0);
  }

  async #use(file: string, work: (handle: FileHandle) => Promise<void>): Promise<void> {
    const opened = await this.#take(file);
    try {
      await work(opened.handle);
    } catch (error) {
      await discard(opened);
      throw error;
    }
    this.#idle.set(file, opened);
    await this.#closeBeyond(MAX_IDLE_FILES);
  }

  /** Opens the file afresh if it was moved or deleted. */
  async #take(file: string): Promise<OpenFile> {
    const current = await statIfPresent(file);
    const kept = this.#idle.get(file);
    this.#idle.delete(file);
    if (kept && kept.identity.ino === current?.ino && kept.identity.dev === current.dev) return kept;
    if (kept) await discard(kept);
    const handle = await openForAppending(file, current !== undefined);
    return { handle, identity: await handle.stat() };
  }

  async #closeBeyond(count: number): Promise<void> {
    for (const [file, opened] of this.#idle) {
      if (this.#idle.size <= count) return;
      this.#idle.delete(file);
      await discard(opened);
    }
  }
}

/** All that was delivered is synced already, so an error in closing changes nothing. */
function discard({ handle }: OpenFile): Promise<void> {
  return handle.close().catch(() => {});
}
