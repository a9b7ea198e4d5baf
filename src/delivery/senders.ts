import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Delivery } from '../message/delivery.js';
import type { Page, Publisher } from '../service/contract.js';
import type { Policy } from '../service/policy.js';
import { type Failures, ServiceSession } from '../service/session.js';
import type { ConfiguredService, Target } from '../service/target.js';
import { RateLimiter } from './rate-limiter.js';

/** What a queue sends through. */
export interface Sender {
  target: Pick<Target, 'id' | 'label' | 'formerIds' | 'destination'>;
  policy: Pick<Policy, 'timeout' | 'max_age' | 'concurrency'>;
  rateLimiter?: RateLimiter | undefined;
  /** Whether `send` takes more than one delivery. */
  batches(): boolean;
  /** Throws if none of the deliveries arrived. */
  send(deliveries: Delivery[]): Promise<Failures>;
}

/** Opens and closes the services of the configuration, and gives a sender for each target. */
export class Senders {
  /** Those of the current configuration. */
  all: readonly Sender[] = [];
  readonly pages = new Map<string, Page>();
  /** With those of earlier configurations that are finishing their sends. */
  readonly #sessions = new Map<ServiceSession, string>();

  constructor(private readonly host: { log: Logger; broker: Publisher }) {}

  /** Makes new senders at once. Resolves when the services before them have finished their sends and closed. */
  configure(targets: readonly Target[]): Promise<unknown> {
    const retired = [...this.#sessions.keys()];
    const limiters = new Map(this.all.map(({ target, rateLimiter }) => [target.id, rateLimiter]));
    const sessions = new Map<ConfiguredService, ServiceSession>();
    this.all = targets.map((target) => {
      const { service } = target;
      const session = sessions.get(service) ?? new ServiceSession(service, { ...this.host, pages: this.pages });
      sessions.set(service, session);
      this.#sessions.set(session, service.name);
      const limit = service.policy.rate_limit;
      return {
        target,
        policy: service.policy,
        // A reload does not begin the period of a rate limit anew.
        rateLimiter: limit && Object.assign(limiters.get(target.id) ?? new RateLimiter(limit), { limit }),
        batches: () => session.batches,
        send: (deliveries) => session.send(target, deliveries),
      };
    });
    void this.#open([...sessions.values()]);
    return Promise.all(retired.map((session) => session.idle().then(() => this.#close(session))));
  }

  /** Closes each service at once. */
  async close(): Promise<void> {
    await Promise.all([...this.#sessions.keys()].map((session) => this.#close(session)));
  }

  /** Opens every service ahead of its first message, which then need not wait for a driver to load. */
  async #open(sessions: readonly ServiceSession[]): Promise<void> {
    for (const session of sessions) {
      if (this.#sessions.has(session)) await session.open().catch((error) => this.host.log.warn(describeError(error)));
    }
  }

  async #close(session: ServiceSession): Promise<void> {
    const name = this.#sessions.get(session);
    await session.close().catch((error: unknown) => this.host.log.warn(`Closing ${name}: ${describeError(error)}`));
    this.#sessions.delete(session);
  }
}
