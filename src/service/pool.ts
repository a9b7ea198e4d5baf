import { abortable } from '../base/async.js';
import { Rejected } from './outcome.js';

/** Routers forget a quiet connection without telling either side, so none is trusted for longer. */
const IDLE_MS = 60_000;
const GOODBYE_MS = 300;
/** For addresses that are filled from data, which can name any number of servers. */
const MAX_IDLE = 100;

export interface PooledConnection {
  /** False once the connection has broken. */
  readonly isOpen: boolean;
  /** Takes leave as the protocol asks. */
  goodbye?(): unknown;
}

interface Held<L> {
  key: string;
  link: L;
  lifetime: AbortController;
}

/**
 * Connections that are made on demand, kept, and made again after they broke. Each serves one send at a time, so
 * that a send which fails or hangs takes no other with it.
 */
export class ConnectionPool<L extends PooledConnection, Server = void> {
  /** Longest unused first, each with the timer that ends it. */
  readonly #idle = new Map<Held<L>, NodeJS.Timeout>();
  readonly #waiting = new Set<() => void>();
  #busy = 0;
  #closed = false;

  /**
   * `connect` must let go of everything when `lifetime` aborts. Sends beyond `limit` wait for their turn, which is
   * for servers that allow an account only so many connections.
   */
  constructor(
    private readonly connect: (lifetime: AbortSignal, server: Server) => Promise<L>,
    private readonly limit = Number.POSITIVE_INFINITY,
  ) {}

  /** Lends a connection to `work`. After any error but `Rejected` its state is unknown, and it is not used again. */
  async use<T>(server: Server, signal: AbortSignal, work: (link: L) => Promise<T>): Promise<T> {
    while (this.#busy >= this.limit) await abortable(new Promise<void>((wake) => this.#waiting.add(wake)), signal);
    signal.throwIfAborted();
    this.#busy++;
    try {
      const held = this.#reuse(keyOf(server)) ?? (await this.#open(server, signal));
      return await this.#lend(held, signal, work);
    } finally {
      this.#busy--;
      for (const wake of this.#waiting) wake();
      this.#waiting.clear();
    }
  }

  /** Checks that a connection can be made, with whatever login that takes. */
  probe(server: Server, signal: AbortSignal): Promise<void> {
    return this.use(server, signal, async () => {});
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#idle.keys()].map((held) => this.#retire(held)));
  }

  async #open(server: Server, signal: AbortSignal): Promise<Held<L>> {
    const lifetime = new AbortController();
    try {
      return { key: keyOf(server), link: await abortable(this.connect(lifetime.signal, server), signal), lifetime };
    } catch (error) {
      lifetime.abort();
      throw error;
    }
  }

  async #lend<T>(held: Held<L>, signal: AbortSignal, work: (link: L) => Promise<T>): Promise<T> {
    try {
      const result = await abortable(work(held.link), signal);
      this.#keep(held);
      return result;
    } catch (error) {
      if (error instanceof Rejected) this.#keep(held);
      else held.lifetime.abort();
      throw error;
    }
  }

  #reuse(key: string): Held<L> | undefined {
    for (const held of this.#idle.keys()) {
      if (!held.link.isOpen) void this.#retire(held);
      else if (held.key === key) return this.#take(held);
    }
    return undefined;
  }

  #keep(held: Held<L>): void {
    this.#idle.set(held, setTimeout(() => this.#retire(held), IDLE_MS).unref());
    const [oldest = held] = this.#idle.keys();
    if (this.#closed || this.#idle.size > MAX_IDLE) void this.#retire(oldest);
  }

  #take(held: Held<L>): Held<L> {
    clearTimeout(this.#idle.get(held));
    this.#idle.delete(held);
    return held;
  }

  async #retire(held: Held<L>): Promise<void> {
    const { link, lifetime } = this.#take(held);
    try {
      if (link.isOpen) await abortable(Promise.resolve(link.goodbye?.()), AbortSignal.timeout(GOODBYE_MS));
    } catch {
      // Nothing is under way, so a goodbye that fails loses nothing.
    }
    lifetime.abort();
  }
}

function keyOf(server: unknown): string {
  return JSON.stringify(server) ?? '';
}
