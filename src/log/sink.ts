// Where log lines go. The log serves the daemon, so nothing that happens to it may stop or slow the daemon for long.
import { closeSync, fstatSync, openSync, writeSync } from 'node:fs';
import { errorCode } from '../base/errors.js';
import { STDERR, STDOUT } from '../config/settings-schema.js';

const STREAMS = new Map([
  [STDOUT, 1],
  [STDERR, 2],
]);
/** How much waits for a slow reader before further lines are dropped. */
const MOST_WAITING_BYTES = 4 * 2 ** 20;
const RETRY_MS = 20;
const LAST_WAIT_MS = 2000;

function isJournal(descriptor: number): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** Writes at once, so that a crash loses nothing. Only what a full pipe does not take waits in memory. */
export class LogOutput {
  /** Whether systemd's journal reads it. */
  readonly isJournal: boolean;
  readonly #descriptor: number;
  #waiting: Buffer[] = [];
  #waitingBytes = 0;
  #lost = 0;
  #retry: NodeJS.Timeout | undefined;
  readonly #drain = (): void => {
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (let waited = 0; !this.#flush() && waited < LAST_WAIT_MS; waited += RETRY_MS) {
      Atomics.wait(pause, 0, 0, RETRY_MS);
    }
  };

  /** Throws if the file cannot be opened. `describeLoss` words the line that owns up to lost ones. */
  constructor(
    readonly logfile: string,
    private readonly describeLoss: (lines: number) => void,
  ) {
    this.#descriptor = STREAMS.get(logfile) ?? openSync(logfile, 'a', 0o640);
    this.isJournal = isJournal(this.#descriptor);
  }

  write(line: string): void {
    if (this.#waitingBytes > MOST_WAITING_BYTES) {
      this.#lost++;
      return;
    }
    const bytes = Buffer.from(line);
    this.#waiting.push(bytes);
    this.#waitingBytes += bytes.length;
    if (!this.#retry) this.#flushOrRetry();
  }

  close(): void {
    this.#stopRetrying();
    this.#drain();
    if (!STREAMS.has(this.logfile)) closeSync(this.#descriptor);
  }

  #stopRetrying(): void {
    if (!this.#retry) return;
    clearTimeout(this.#retry);
    this.#retry = undefined;
    process.off('exit', this.#drain);
  }

  #flushOrRetry(): void {
    this.#stopRetrying();
    const lost = this.#lost;
    if (!this.#flush()) {
      this.#retry = setTimeout(() => this.#flushOrRetry(), RETRY_MS).unref();
      process.on('exit', this.#drain);
    } else if (lost > 0 && lost === this.#lost) {
      this.#lost = 0;
      this.describeLoss(lost);
    }
  }

  /** False if the reader is not ready for more. A full disk or a closed pipe loses the lines instead. */
  #flush(): boolean {
    let done = 0;
    try {
      for (let bytes = this.#waiting[0]; bytes; bytes = this.#waiting[done]) {
        const written = writeSync(this.#descriptor, bytes);
        this.#waitingBytes -= written;
        if (written < bytes.length) this.#waiting[done] = bytes.subarray(written);
        else done++;
      }
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') {
        this.#waiting = this.#waiting.slice(done);
        return false;
      }
      this.#lost += this.#waiting.length - done;
    }
    this.#waiting = [];
    this.#waitingBytes = 0;
    return true;
  }
}
