import { isDeepStrictEqual } from 'node:util';
import type { EmbeddedBroker } from '../inputs/mqtt/embedded.js';
import { atMost } from './base/async.js';
import { describeError } from './base/errors.js';
import type { Logger } from './base/logger.js';
import { version } from './base/package.js';
import { Reporter } from './base/reporter.js';
import { createMask, type Mask } from './base/secrets.js';
import { counted } from './base/units.js';
import { type Configuration, readConfiguration } from './config/configuration.js';
import { Diagnostics, formatDiagnostic } from './config/diagnostics.js';
import type { Settings } from './config/settings.js';
import type { FunctionHost } from './functions/contract.js';
import type { GroupServer } from './group/server.js';
import { Instance } from './instance.js';
import type { StateFolder } from './journal/state-folder.js';
import { openStorage } from './journal/storage.js';
import { createLog, type Log } from './log/log.js';
import { CrashGuard } from './rules/crash-guard.js';
import type { HangWatch } from './rules/hang-watch.js';
import { loadSetup, type Setup } from './setup/setup.js';
import type { Observed } from './status/observed.js';
import { type Status, startStatus } from './status/status.js';

/** How long a stop waits for a reload, and for the embedded broker to pass on what it has acknowledged. */
const RELOAD_GRACE_MS = 2000;
const EMBEDDED_GRACE_MS = 1000;

/** A reload leaves these as they were. */
const FIXED_SETTINGS = (
  'scheme hostname port path username password protocol keepalive clientid cleansession lwt lwt_alive lwt_dead ' +
  'ca_certs certfile keyfile tls_version tls_insecure embedded_broker state_dir share_group state_url http_listen'
).split(' ') as (keyof Settings)[];

/** The configuration has errors. The message has a line for each, and for each warning. */
export class ConfigurationError extends Error {}

/** Reads the files, and owns the start, reload and stop of an `Instance`. */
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
  instance!: Instance;
  status!: Status;
  folder: StateFolder | undefined;
  embedded: EmbeddedBroker | undefined;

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
  static async start(file: string, hangWatch?: HangWatch): Promise<Daemon> {
    const diagnostics = new Diagnostics();
    const configuration = readConfiguration(file, diagnostics);
    const daemon = new Daemon(file, configuration.settings);
    try {
      await daemon.#start(configuration, diagnostics, hangWatch);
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

  /** With a `fault`, `stopped` rejects with that. */
  stop(fault?: unknown): Promise<void> {
    this.#requestStop(fault);
    return this.stopped;
  }

  async #start(configuration: Configuration, diagnostics: Diagnostics, hangWatch?: HangWatch): Promise<void> {
    const { settings, logger: log } = this;
    this.setup = await this.#load(configuration, diagnostics);
    this.#stops.push(() => this.setup.close());

    const fail = (text: string, cause: unknown): void => this.#requestStop(new Error(text, { cause }));
    const { store, folder } = await openStorage(settings, log, (cause) =>
      fail('the journal is damaged, and will be set aside at the next start', cause),
    );
    const guard = folder && new CrashGuard((name) => folder.file(name), log, hangWatch);
    this.folder = folder;
    this.#stops.push(
      () => folder?.release(),
      () => guard?.close(),
    );
    log.info(`Starting mqttwarn ${version} with ${this.#summary()}, and state in ${folder?.path ?? 'memory'}`);

    if (settings.embedded_broker) {
      this.embedded = await (await import('../inputs/mqtt/embedded.js')).startEmbeddedBroker(settings);
    }
    const { embedded } = this;
    this.#stops.push(() => embedded?.close());

    const instance = new Instance({
      settings: { ...settings, port: embedded?.port ?? settings.port },
      store,
      guard,
      reporter: new Reporter(log, this.mask),
      groupServer: await connectGroup(settings),
    });
    this.instance = instance;
    this.#stops.push(
      () => instance.stop(),
      () => embedded && atMost(EMBEDDED_GRACE_MS, embedded.holdMessages()),
    );
    this.status = await startStatus(this);
    this.#stops.push(() => this.status.close());
    instance.input.link.on('connected', () => {
      embedded?.admitMessages();
      this.status.publisher.publishAll();
    });
    await this.#apply(this.setup, true);
    instance.start();
  }

  async #load(configuration: Configuration, diagnostics: Diagnostics): Promise<Setup> {
    const learnSecrets = (): void => {
      for (const secret of configuration.secrets) this.#secrets.add(secret);
    };
    const host: FunctionHost = {
      log: this.logger,
      isConnected: () => this.instance?.input.status.isConnected ?? false,
      publish: (publication) => this.instance.publish(publication),
      sendToTargets: (section, topic, payload) => this.instance.sendTo(section, topic, payload),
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

  async #apply(setup: Setup, functionsAreNew: boolean): Promise<void> {
    const { configuration, rules, targets } = setup;
    const previous = this.setup;
    this.setup = setup;
    const loading = this.instance.load({
      settings: configuration.settings,
      rules,
      targets: targets.all,
      functionsAreNew,
    });
    if (previous !== setup) void loading.retired.then(() => previous.close());
    await loading.subscribed;
  }

  async #reload(): Promise<boolean> {
    const { logger } = this;
    try {
      const diagnostics = new Diagnostics();
      const setup = await this.#load(readConfiguration(this.file, diagnostics), diagnostics);
      const { settings } = setup.configuration;
      this.#log.reconfigure(settings, this.mask);
      if (setup.functionsAreNew) this.instance.shared.guard?.forget();
      await this.#apply(setup, setup.functionsAreNew);
      logger.info(`Reloaded ${this.file}: ${this.#summary()}`);
      const fixed = FIXED_SETTINGS.filter((name) => !isDeepStrictEqual(settings[name], this.settings[name]));
      if (fixed.length > 0) logger.warn(`It takes a restart to change ${fixed.join(', ')}`);
      return true;
    } catch (error) {
      // Log and target files are reopened all the same, as logrotate has moved them.
      this.#log.reconfigure(this.setup.configuration.settings, this.mask);
      void this.#apply(this.setup, false);
      const text = `The configuration was not reloaded, and the old one stays in use:\n${this.mask(describeError(error))}`;
      for (const line of text.split('\n')) logger.error(line);
      this.instance.shared.reporter.raise('reloadfailed', text);
      return false;
    }
  }

  async #shutDown(fault: unknown): Promise<void> {
    this.#stopping = true;
    await atMost(RELOAD_GRACE_MS, this.#reloading);
    for (const stop of this.#stops.reverse()) {
      await Promise.resolve()
        .then(stop)
        .catch((error) => this.logger.error(`While stopping: ${describeError(error)}`));
    }
    if (fault) this.logger.critical(`Stopped: ${describeError(fault)}`);
    else if (this.instance) this.logger.info('Stopped');
    this.#log.close();
    if (fault) throw fault;
  }

  #summary(): string {
    return `${counted(this.setup.rules.names.length, 'rule')} and ${counted(this.setup.targets.all.length, 'target')}`;
  }
}

async function connectGroup({ state_url, share_group, clientid }: Settings): Promise<GroupServer | undefined> {
  if (!state_url) return undefined;
  const { RedisServer } = await import('./group/redis.js');
  return new RedisServer(state_url, share_group ?? clientid, clientid);
}
