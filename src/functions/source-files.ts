import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readTextFile } from '../text/encoding.js';

/** The files that a loaded module consists of, each with a digest of the content that it had when it was imported. */
export class SourceFiles {
  readonly #digests = new Map<string, string | undefined>();

  /** A file that is imported again keeps its first digest, as code from then may still be in use. */
  add(file: string, digest = digestOf(file)): void {
    if (!this.#digests.has(file)) this.#digests.set(file, digest);
  }

  /** The text of each file that is not JSON and can be read. */
  readCode(): string[] {
    const files = [...this.#digests.keys()].filter((file) => !file.endsWith('.json') && digestOf(file));
    return files.map((file) => readTextFile(file));
  }

  haveChanged(): boolean {
    return [...this.#digests].some(([file, digest]) => digestOf(file) !== digest);
  }
}

/** The SHA-256 of a file, as assets/python computes it too. Undefined if the file cannot be read. */
export function digestOf(file: string): string | undefined {
  try {
    return createHash('sha256').update(readFileSync(file)).digest('hex');
  } catch {
    return undefined;
  }
}
