import type { Awaitable } from '../base/async.js';

/** Keeps asynchronous work in order, queue by queue. While nothing is waiting, it makes no promises and costs nothing. */
export class Order {
  /** For each queue, the moment at which its last work begins. */
  readonly #tails = new Map<string, Promise<void>>();
  /** The same for the last work that stands in every queue. */
  #common: Promise<void> | undefined;

  /**
   * Takes a place in the queues (undefined is all of them) now, and begins `work` when `ready` has settled and all
   * that stands before it has begun. It does not wait for that to finish, so calls to a slow function overlap.
   */
  join(queues: readonly string[] | undefined, ready: Awaitable<void>, work: () => Awaitable<void>): Awaitable<void> {
    if (!ready && !this.#common && this.#tails.size === 0) return work();
    const ahead = queues ? queues.map((queue) => this.#tails.get(queue)) : [...this.#tails.values()];
    const waits = [ready, this.#common, ...ahead].filter((wait) => wait !== undefined);
    if (waits.length === 0) return work();

    let result: Awaitable<void>;
    const begun: Promise<void> = Promise.all(waits).then(() => {
      for (const queue of queues ?? []) if (this.#tails.get(queue) === begun) this.#tails.delete(queue);
      if (this.#common === begun) this.#common = undefined;
      result = work();
    });
    if (queues) for (const queue of queues) this.#tails.set(queue, begun);
    else {
      this.#tails.clear();
      this.#common = begun;
    }
    return begun.then(() => result);
  }

  /** Resolves when all that is waiting now has begun. */
  async drained(): Promise<void> {
    await Promise.all([this.#common, ...this.#tails.values()]);
  }
}
