import { closeSync, existsSync, openSync, readFileSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import type { Logger } from '../base/logger.js';
import type { Message } from '../message/message.js';
import type { HangWatch } from './hang-watch.js';
import type { Run } from './run.js';
import { MessageRefused } from './step.js';

/** A message that has ended the daemon so often is set aside. */
const MAX_CRASHES = 2;
/** After a crash every rule is watched for so long, which is when the broker sends its messages again. */
const WARY_MS = 60_000;
/** The first byte of the note says whether its work is running. */
const [RUNNING, ENDED] = ['+', '-'];

/** A message by its checksum, and the rule and function that handle it. */
type Work = [message: number, rule: string, name: string | null, topic: string];

function readLine(file: string): string {
  return existsSync(file) ? (readFileSync(file, 'utf8').split('\n')[0] ?? '') : '';
}

function parse<T>(json: string): T | undefined {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

function describe([, rule, name]: Work): string {
  return name === null ? `[${rule}]` : `${name}() of [${rule}]`;
}

/**
 * Keeps one message from ending the daemon over and over. While a function runs, and after a crash while any rule
 * does, a note in the state folder names the message, for the next start to find. The note is never synced, since it
 * need outlive only the process.
 */
export class CrashGuard {
  readonly #noteFile: string;
  readonly #crashesFile: string;
  readonly #descriptor: number;
  /** How often each piece of work has ended the daemon, by its JSON. */
  readonly #crashes: Map<string, number>;
  #waryUntil: number;
  #depth = 0;

  constructor(
    file: (name: string) => string,
    log: Logger,
    private readonly hangWatch?: HangWatch,
  ) {
    [this.#noteFile, this.#crashesFile] = [file('running'), file('crashes')];
    this.#waryUntil = existsSync(this.#noteFile) ? performance.now() + WARY_MS : 0;
    this.#crashes = new Map(parse(readLine(this.#crashesFile)));
    const note = readLine(this.#noteFile);
    const work = note.startsWith(RUNNING) ? parse<Work>(note.slice(1)) : undefined;
    if (work) {
      log.error(`The daemon ended while ${describe(work)} was handling a message on ${work[3]}`);
      this.#crashes.set(note.slice(1), (this.#crashes.get(note.slice(1)) ?? 0) + 1);
      this.#save();
    }
    this.#descriptor = openSync(this.#noteFile, 'w', 0o600);
  }

  /** Watches what a rule does at once with a message, if the daemon has just crashed. Call the result after that. */
  watchRule(run: Run, message: Message): (() => void) | undefined {
    if (this.#waryUntil === 0) return undefined;
    if (performance.now() > this.#waryUntil && this.#crashes.size === 0) this.#waryUntil = 0;
    try {
      const work = this.#enter(run, message, null);
      return () => this.#leave(work);
    } catch (error) {
      if (!(error instanceof MessageRefused)) throw error;
      run.refuse(message, error.message);
      return undefined;
    }
  }

  /** Calls a function that runs in this process. Throws `MessageRefused` in place of a call that has ended it twice. */
  watchCall<T>(run: Run, message: Message, name: string, call: () => T): T {
    const work = this.#enter(run, message, name);
    this.hangWatch?.enter(this.#descriptor, RUNNING);
    const end = (): void => {
      this.hangWatch?.leave();
      this.#acquit(work);
    };
    let result: T | undefined;
    try {
      result = call();
      return result;
    } finally {
      this.#leave(undefined);
      if (result instanceof Promise) result.then(end, end);
      else end();
    }
  }

  /** Gives every message another chance, since the functions have changed. */
  forget(): void {
    this.#crashes.clear();
    this.#save();
  }

  /** For a clean stop. */
  close(): void {
    this.hangWatch?.close();
    closeSync(this.#descriptor);
    for (const file of [this.#noteFile, this.#crashesFile]) rmSync(file, { force: true });
  }

  #enter({ pipeline }: Run, { topic, payload }: Message, name: string | null): string {
    const work: Work = [crc32(payload), pipeline.rule, name, topic];
    const json = JSON.stringify(work);
    if ((this.#crashes.get(json) ?? 0) >= MAX_CRASHES) {
      throw new MessageRefused(`${describe(work)} has ended or hung the daemon twice with this message`);
    }
    this.#depth++;
    attempt(() => writeSync(this.#descriptor, `${RUNNING}${json}\n`, 0));
    return json;
  }

  /** The rest of the note stays, so that a function which hangs after an `await` is still named. */
  #leave(work: string | undefined): void {
    if (--this.#depth === 0) attempt(() => writeSync(this.#descriptor, ENDED, 0));
    if (work) this.#acquit(work);
  }

  #acquit(work: string): void {
    if (this.#crashes.delete(work)) this.#save();
  }

  #save(): void {
    attempt(() => writeFileSync(this.#crashesFile, JSON.stringify([...this.#crashes]), { mode: 0o600 }));
  }
}

function attempt(write: () => void): void {
  try {
    write();
  } catch {
    // On a full disk, messages go on without the guard.
  }
}
