import { isDeepStrictEqual } from 'node:util';
import { atMost } from './base/async.js';
import { describeError } from './base/errors.js';
import type { Logger } from './base/logger.js';
import { version } from './base/package.js';
import { createMask, type Mask } from './base/secrets.js';
import { counted } from './base/units.js';
import { Broker } from './broker/broker.js';
import type { EmbeddedBroker } from './broker/embedded.js';
import { BrokerAway } from './broker/link.js';
import { functionsTarget, publicationAsDelivery } from './broker/own-target.js';
import { type Configuration, readConfiguration } from './config/configuration.js';
import { Diagnostics, formatDiagnostic } from './config/diagnostics.js';
import type { Settings } from './config/settings.js';
import { Dispatcher } from './delivery/dispatcher.js';
import { openStorage, type Storage } from './delivery/storage.js';
import type { FunctionHost } from './functions/contract.js';
import { createLog, type Log } from './log/log.js';
import { Message } from './message/message.js';
import { systemClock } from './rules/clock.js';
import { Engine, type EngineOptions } from './rules/engine.js';
import { loadSetup, type Setup } from './setup/setup.js';
import type { Observed } from './status/observed.js';
import { type Status, startStatus } from './status/status.js';

/** How long a stop waits for functions that are running, and then for the lanes. */
const FUNCTIONS_GRACE_MS = 2000;
const LANES_GRACE_MS = 5000;

/** A reload leaves these as they were. */
const FIXED_SETTINGS = (
  'scheme hostname port path username password protocol keepalive clientid cleansession lwt lwt_alive lwt_dead ' +
  'ca_certs certfile keyfile tls_version tls_insecure embedded_broker state_dir share_group state_url http_listen'
).split(' ') as (keyof Settings)[];

/** The configuration has errors. The message has a line for each, and for each warning. */
export class ConfigurationError extends Error {}

/** Wires the parts together, and owns start, reload and stop. */
export class Daemon implements Observed {
  readonly logger: Logger;
  readonly startedAt = Date.now();
  /** Of every configuration so far, as a send from before a reload may still fail with one of them. */
  readonly #secrets = new Set<string>();
  readonly mask: Mask = createMask(this.#secrets);
  /** Settles when the daemon has stopped. It rejects if that was not asked for. */
  readonly stopped: Promise<void>;
  // These are in place once `start` has resolved.
  setup!: Setup;
  storage!: Storage;
  dispatcher!: Dispatcher;
  engine!: Engine;
  broker!: Broker;
  status!: Status;

  readonly #log: Log;
  /** How to stop each part that has started, in the order of starting. */
  readonly #stops: (() => unknown)[] = [];
  #requestStop!: (fault?: unknown) => void;
  #reloading: Promise<unknown> = Promise.resolve();
  #stopping = false;

  private constructor(
    private readonly file: string,
    /** As they were at the start. */
    readonly settings: Settings,
  ) {
    this.#log = createLog(settings, this.mask);
    this.logger = this.#log.logger;
    this.stopped = new Promise((resolve) => {
      this.#requestStop = resolve;
    }).then((fault) => this.#shutDown(fault));
  }

  /** Resolves without waiting for the broker. Throws `ConfigurationError` if the file has errors. */
  static async start(file: string): Promise<Daemon> {
    const diagnostics = new Diagnostics();
    const configuration = readConfiguration(file, diagnostics);
    const daemon = new Daemon(file, configuration.settings);
    try {
      await daemon.#start(configuration, diagnostics);
    } catch (error) {
      await daemon.stop();
      throw error;
    }
    return daemon;
  }

  /** Switches to what the file says now. Resolves with false, and changes nothing, if that has errors. */
  reload(): Promise<boolean> {
    const reloaded = this.#reloading.then(() => !this.#stopping && this.#reload());
    this.#reloading = reloaded;
    return reloaded;
  }

  stop(): Promise<void> {
    this.#requestStop();
    return this.stopped;
  }

  async #start(configuration: Configuration, diagnostics: Diagnostics): Promise<void> {
    const { settings, logger: log } = this;
    this.setup = await this.#load(configuration, diagnostics);
    this.#stops.push(() => this.setup.close());

    this.storage = openStorage(settings, log, (cause) =>
      this.#requestStop(new Error('the journal is damaged, and will be set aside at the next start', { cause })),
    );
    this.#stops.push(() => this.storage.close());
    log.info(
      `Starting mqttwarn ${version} with ${this.#summary()}, and state in ${this.storage.folder?.path ?? 'memory'}`,
    );

    const embedded = settings.embedded_broker
      ? await (await import('./broker/embedded.js')).startEmbeddedBroker(settings)
      : undefined;
    const keeper = settings.state_url ? (await import('./group/keeper.js')).groupKeeper(settings) : undefined;
    this.#assemble(embedded, keeper);
    this.status = await startStatus(this);
    this.#stops.push(() => this.status.close());
    await this.#apply(this.setup);
    this.broker.start();
  }

  #assemble(embedded: EmbeddedBroker | undefined, keeper: EngineOptions['keeper']): void {
    const { settings, logger: log, mask } = this;
    const { journal } = this.storage;
    const dispatcher: Dispatcher = new Dispatcher(
      journal,
      {
        log,
        mask,
        raise: (event, text) => engine.raise(event, text),
        broker: { publish: (publications, signal) => broker.link.publish(publications, signal) },
      },
      settings,
    );
    const engine = new Engine({ outbox: dispatcher.outbox, log, clock: systemClock, keeper });
    const broker: Broker = new Broker(
      settings,
      {
        log,
        store: journal,
        handle: (message) => engine.handle(message),
        hasRoom: () => dispatcher.capacity.hasRoom(),
        committed: () => journal.committed(),
        ready: () => {
          noteListening();
          dispatcher.retryIf((error) => error instanceof BrokerAway);
          this.status.publisher.publishAll();
        },
        lost: (news) => {
          noteListening();
          if (news) engine.raise('brokerdisconnected', mask(news));
        },
      },
      embedded,
    );
    dispatcher.capacity.onRoom = () => broker.reception.resume();
    // Silence is no fault of a sensor while the daemon cannot hear it.
    const noteListening = (): void => engine.setListening(!broker.link.problem && dispatcher.capacity.hasRoom());
    journal.on('commit', noteListening);
    noteListening();
    [this.dispatcher, this.engine, this.broker] = [dispatcher, engine, broker];
    this.#stops.push(
      () => broker.close(),
      () => dispatcher.stop(LANES_GRACE_MS),
      () => atMost(FUNCTIONS_GRACE_MS, Promise.all([broker.reception.close(), engine.stop()])),
      () => broker.sayDead(),
    );
  }

  async #load(configuration: Configuration, diagnostics: Diagnostics): Promise<Setup> {
    const learnSecrets = (): void => {
      for (const secret of configuration.secrets) this.#secrets.add(secret);
    };
    const host: FunctionHost = {
      log: this.logger,
      isConnected: () => this.broker !== undefined && !this.broker.link.problem,
      publish: (publication) => this.dispatcher.outbox.enqueue(publicationAsDelivery(publication)),
      sendToTargets: (section, topic, payload) =>
        void this.engine.sendTo(section, new Message(topic, payload, Date.now())),
    };
    learnSecrets();
    const setup = await loadSetup(configuration, diagnostics, host, this.setup).finally(learnSecrets);
    const lines = diagnostics.sorted().map((diagnostic) => this.mask(formatDiagnostic(diagnostic)));
    if (diagnostics.hasErrors) {
      await setup.close();
      throw new ConfigurationError(lines.join('\n'));
    }
    for (const line of lines) this.logger.warn(line);
    return setup;
  }

  /** Targets and rules change in one step, so no message meets a mixture. */
  async #apply(setup: Setup): Promise<void> {
    const { settings } = setup.configuration;
    const previous = this.setup;
    this.setup = setup;
    this.dispatcher.capacity.limits = settings;
    const lanesMovedOn = this.#openTargets();
    const rulesMovedOn = this.engine.idle();
    this.engine.load(setup.rules);
    if (previous !== setup) void Promise.all([lanesMovedOn, rulesMovedOn]).then(() => previous.close());
    await this.broker.configure(settings, setup.rules.subscriptions);
  }

  #openTargets(): Promise<void> {
    return this.dispatcher.configure([...this.setup.targets.all, functionsTarget]);
  }

  async #reload(): Promise<boolean> {
    const { logger } = this;
    try {
      const diagnostics = new Diagnostics();
      const setup = await this.#load(readConfiguration(this.file, diagnostics), diagnostics);
      const { settings } = setup.configuration;
      this.#log.reconfigure(settings, this.mask);
      await this.#apply(setup);
      logger.info(`Reloaded ${this.file}: ${this.#summary()}`);
      const fixed = FIXED_SETTINGS.filter((name) => !isDeepStrictEqual(settings[name], this.settings[name]));
      if (fixed.length > 0) logger.warn(`It takes a restart to change ${fixed.join(', ')}`);
      return true;
    } catch (error) {
      // Log and target files are reopened all the same, as logrotate has moved them.
      this.#log.reconfigure(this.setup.configuration.settings, this.mask);
      void this.#openTargets();
      const text = `The configuration was not reloaded, and the old one stays in use:\n${this.mask(describeError(error))}`;
      for (const line of text.split('\n')) logger.error(line);
      this.engine.raise('reloadfailed', text);
      return false;
    }
  }

  async #shutDown(fault: unknown): Promise<void> {
    this.#stopping = true;
    await atMost(FUNCTIONS_GRACE_MS, this.#reloading);
    for (const stop of this.#stops.reverse()) {
      await Promise.resolve()
        .then(stop)
        .catch((error) => this.logger.error(`While stopping: ${describeError(error)}`));
    }
    if (fault) this.logger.critical(`Stopped: ${describeError(fault)}`);
    else if (this.broker) this.logger.info('Stopped');
    this.#log.close();
    if (fault) throw fault;
  }

  #summary(): string {
    return `${counted(this.setup.rules.names.length, 'rule')} and ${counted(this.setup.targets.all.length, 'target')}`;
  }
}
