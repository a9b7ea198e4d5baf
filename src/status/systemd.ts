import { execFile } from 'node:child_process';
import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';

const TIMEOUT_MS = 10_000;

/**
 * Tells systemd how the daemon is doing, and does nothing elsewhere. Node.js has no datagram sockets on the file
 * system, so this runs `systemd-notify`, for which the unit needs `NotifyAccess=all`.
 */
export class Systemd {
  readonly #socket = process.env.NOTIFY_SOCKET;
  readonly #watchdogMs = Number(process.env.WATCHDOG_USEC) / 1000;
  #log: Logger | undefined;
  /** Resolves when systemd has all that was said so far. */
  sent: Promise<void> = Promise.resolve();

  constructor() {
    // The programs that rules start must not speak for the daemon.
    for (const name of ['NOTIFY_SOCKET', 'WATCHDOG_USEC', 'WATCHDOG_PID']) delete process.env[name];
  }

  /** From now on the watchdog is fed, for as long as the event loop turns. */
  ready(log: Logger): void {
    this.#log = log;
    this.#notify('READY=1');
    if (this.#watchdogMs > 0) setInterval(() => this.#notify('WATCHDOG=1'), this.#watchdogMs / 3).unref();
  }

  async reloading(reload: () => Promise<unknown>): Promise<void> {
    this.#notify('RELOADING=1', `MONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`);
    await reload();
    this.#notify('READY=1');
  }

  stopping(): void {
    this.#notify('STOPPING=1');
  }

  #notify(...assignments: string[]): void {
    if (!this.#socket) return;
    const options = { env: { PATH: process.env.PATH, NOTIFY_SOCKET: this.#socket }, timeout: TIMEOUT_MS };
    const send = (done: () => void): unknown =>
      execFile('systemd-notify', assignments, options, (error) => {
        if (error) this.#log?.warn(`Cannot notify systemd: ${describeError(error)}`);
        done();
      });
    this.sent = this.sent.then(() => new Promise(send));
  }
}
