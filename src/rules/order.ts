import type { Awaitable } from '../base/async.js';

/** Keeps asynchronous work in order, turn by turn. While nothing is waiting, it makes no promises and costs nothing. */
export class Order {
  /** For each turn, the moment from which the next work may begin. */
  readonly #tails = new Map<string, Promise<void>>();
  /** The same for the last work that stands in every turn. */
  #common: Promise<void> | undefined;

  get isIdle(): boolean {
    return !this.#common && this.#tails.size === 0;
  }

  /**
   * Takes a place in the turns (undefined is all of them) now, and begins `work` when `ready` has settled and all
   * that stands before it has begun. So calls to a slow function overlap, unless `isExclusive` says that this work
   * must finish first.
   */
  join(
    turns: readonly string[] | undefined,
    ready: Awaitable<void>,
    work: () => Awaitable<void>,
    isExclusive?: () => boolean,
  ): Awaitable<void> {
    const ahead = this.isIdle ? [] : (turns?.map((turn) => this.#tails.get(turn)) ?? [...this.#tails.values()]);
    if (!ready && !this.#common && !ahead.some(Boolean) && !isExclusive?.()) return work();

    let result: Awaitable<void>;
    const release = (): void => {
      for (const turn of turns ?? []) if (this.#tails.get(turn) === begun) this.#tails.delete(turn);
      if (this.#common === begun) this.#common = undefined;
    };
    const begun: Promise<void> = Promise.all([ready, this.#common, ...ahead]).then(() => {
      if (isExclusive?.()) return Promise.resolve(work()).then(release);
      release();
      result = work();
      return undefined;
    });
    if (turns) for (const turn of turns) this.#tails.set(turn, begun);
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
