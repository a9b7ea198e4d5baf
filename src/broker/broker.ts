import { atMost } from '../base/async.js';
import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Settings } from '../config/settings.js';
import type { MqttConnection } from '../service/mqtt/connection.js';
import type { EmbeddedBroker } from './embedded.js';
import type { Wanted } from './filters.js';
import type { Sink } from './intake.js';
import { BrokerLink, type LinkObserver } from './link.js';
import { Reception } from './reception.js';
import { type SubscriptionStore, Subscriptions } from './subscriptions.js';

export interface BrokerHost extends Sink, Pick<LinkObserver, 'ready' | 'lost'> {
  log: Logger;
  /** Remembers what the session is subscribed to. */
  store: SubscriptionStore;
}

/** The daemon's side of MQTT: its connection, its subscriptions, and the messages that come through them. */
export class Broker {
  readonly port: number;
  readonly link: BrokerLink;
  readonly reception: Reception;
  readonly #subscriptions: Subscriptions;
  #wanted: readonly Wanted[] = [];
  #subscribing: Promise<unknown> = Promise.resolve();

  /** With `embedded`, the daemon connects to that, and closes it in the end. */
  constructor(
    settings: Settings,
    private readonly host: BrokerHost,
    private readonly embedded?: EmbeddedBroker,
  ) {
    this.port = embedded?.port ?? settings.port;
    this.link = new BrokerLink({ ...settings, port: this.port }, host.log);
    this.#subscriptions = new Subscriptions(host.store, host.log, settings.share_group);
    this.reception = new Reception(host, this.#subscriptions, host.log, settings);
  }

  start(): void {
    this.link.start({
      receive: (packet, connection) => this.reception.receive(packet, connection),
      connected: (connection) => this.#subscribe(connection),
      ready: () => {
        this.embedded?.admitMessages();
        this.host.ready();
      },
      lost: this.host.lost,
    });
  }

  /** Resolves when the broker has the change, or the connection is gone: the next one subscribes anyway. */
  async configure(settings: Settings, wanted: readonly Wanted[]): Promise<void> {
    this.reception.settings = settings;
    this.#wanted = wanted;
    const { connection } = this.link;
    if (connection) await this.#subscribe(connection).catch((error) => this.host.log.debug(describeError(error)));
  }

  get refusedFilters(): readonly string[] {
    return this.#subscriptions.refused;
  }

  /** The first step of a stop. The link can still publish. */
  async sayDead(): Promise<void> {
    if (this.embedded) await atMost(1000, this.embedded.holdMessages());
    await this.link.sayDead();
  }

  async close(): Promise<void> {
    await this.link.close();
    await this.embedded?.close();
  }

  #subscribe(connection: MqttConnection): Promise<void> {
    const applied = this.#subscribing.then(() => this.#subscriptions.apply(connection, this.#wanted));
    this.#subscribing = applied.catch(() => {});
    return applied;
  }
}
