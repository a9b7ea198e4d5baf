// A broker that is short of memory or disk stops reading, and later takes all that it was sent, even over connections
// that were closed since. Sending a message again meanwhile would queue it twice.
import { abortable, type BatchFailures, type Job, jobId, Unavailable } from '../../../src/service/index.js';

/** Late confirmations are asked for by the next attempt, unless their messages have left the queue. */
const MAX_REMEMBERED = 100_000;

type Publish<Address> = (jobs: readonly Job<Address>[], signal: AbortSignal) => Promise<BatchFailures<Address>>;

/** Lets a publication that an alarm holds up outlast its send, and remembers which of its jobs then arrived. */
export class BrokerAlarm {
  /** Why the broker blocks publishers, while it does. */
  reason: string | undefined;
  readonly #held = new Set<AbortController>();
  readonly #confirmed = new Set<string>();

  async send<Address>(
    jobs: readonly Job<Address>[],
    signal: AbortSignal,
    publish: Publish<Address>,
  ): Promise<BatchFailures<Address>> {
    if (this.#held.size > 0) throw new Unavailable(`the broker blocks publishers: ${this.reason ?? 'it has an alarm'}`);
    const unsent = this.#confirmed.size > 0 ? jobs.filter((job) => !this.#confirmed.has(jobId(job))) : jobs;
    const controller = new AbortController();
    const publishing = unsent.length > 0 ? publish(unsent, controller.signal) : Promise.resolve(new Map());
    const failures = await abortable(publishing, signal).catch((error: unknown) => {
      if (signal.aborted && this.reason !== undefined) this.#hold(unsent, publishing, controller);
      else controller.abort(error);
      throw error;
    });
    if (unsent.length < jobs.length) for (const job of jobs) this.#confirmed.delete(jobId(job));
    return failures;
  }

  close(): void {
    for (const controller of this.#held) controller.abort(new Unavailable('the service is being closed'));
  }

  #hold<Address>(
    jobs: readonly Job<Address>[],
    publishing: Promise<BatchFailures<Address>>,
    controller: AbortController,
  ): void {
    this.#held.add(controller);
    const remember = (failures: BatchFailures<Address>): void => {
      if (this.#confirmed.size > MAX_REMEMBERED) this.#confirmed.clear();
      for (const job of jobs) if (!failures.has(job)) this.#confirmed.add(jobId(job));
    };
    // After an error the jobs are still in their queue, which tries again.
    void publishing.then(remember, () => {}).then(() => this.#held.delete(controller));
  }
}
