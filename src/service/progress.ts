import { createHash } from 'node:crypto';
import { describeError } from '../base/errors.js';
import type { Job } from './job.js';
import { Failed, Rejected } from './outcome.js';

/** A job that is forgotten goes to all its recipients again. */
const MAX_REMEMBERED = 1000;
const MAX_ATTEMPTS = 5;

/** Tells a job from all others, and stays the same when it is tried again, also after a restart. */
export function jobId({ address, rule, topic, time, title, body }: Job<unknown>): string {
  const hash = createHash('sha256').update(JSON.stringify([address, rule, topic, time, title]));
  return hash.update(body).digest('hex').slice(0, 32);
}

/** For a job with several recipients: keeps a retry from repeating it to those who have it. */
export class Progress {
  readonly #pending = new Map<string, Set<string>>();

  /**
   * `send` gets the recipients that still lack the job, and deletes each that has got it. Once some have, the job
   * fails rather than waits, so that one absent recipient does not keep later messages from the others.
   */
  async track(
    job: Job<unknown>,
    recipients: readonly string[],
    send: (pending: Set<string>) => Promise<void>,
  ): Promise<void> {
    const id = jobId(job);
    const pending = this.#pending.get(id) ?? new Set(recipients);
    this.#pending.delete(id);
    try {
      await send(pending);
    } catch (error) {
      if (recipients.every((recipient) => pending.has(recipient))) throw error;
      this.#pending.set(id, pending);
      const [oldest = id] = this.#pending.keys();
      if (this.#pending.size > MAX_REMEMBERED) this.#pending.delete(oldest);
      const message = `delivered to all but ${[...pending].join(', ')}: ${describeError(error)}`;
      throw error instanceof Rejected ? new Rejected(message) : new Failed(message, { maxAttempts: MAX_ATTEMPTS });
    }
  }
}
