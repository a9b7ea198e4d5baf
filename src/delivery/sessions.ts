import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Publisher } from '../service/contract.js';
import { ServiceSession } from '../service/session.js';
import type { ConfiguredService, Target } from '../service/target.js';
import type { Route } from './lane.js';

/** The services of one configuration at work. A reload makes new ones, and retires these. */
export class Sessions {
  readonly #sessions = new Map<ConfiguredService, ServiceSession>();

  constructor(private readonly host: { log: Logger; broker: Publisher }) {}

  routeTo(target: Target): Route {
    const session = this.#sessions.get(target.service) ?? new ServiceSession(target.service, this.host);
    this.#sessions.set(target.service, session);
    return {
      policy: target.service.policy,
      batches: () => session.batches,
      send: (deliveries) => session.send(target, deliveries),
    };
  }

  /** Opens every service ahead of its first message, which then need not wait for a driver to load. */
  async open(): Promise<void> {
    for (const session of this.#sessions.values()) {
      await session.open().catch((error: unknown) => this.host.log.warn(describeError(error)));
    }
  }

  /** Closes each service once its sends have ended. */
  retire(): Promise<void> {
    return this.#closeEach((session) => session.idle().then(() => session.close()));
  }

  /** Closes each service at once. */
  close(): Promise<void> {
    return this.#closeEach((session) => session.close());
  }

  async #closeEach(close: (session: ServiceSession) => Promise<void>): Promise<void> {
    const closing = [...this.#sessions].map(([{ name }, session]) =>
      close(session).catch((error: unknown) => this.host.log.warn(`Closing ${name}: ${describeError(error)}`)),
    );
    await Promise.all(closing);
  }
}
