// The place of one run: a private broker, a folder, and all that must be gone afterwards.
import { setTimeout as sleep } from 'node:timers/promises';
import { launchMosquitto } from '../test/support/mosquitto-server.js';
import { Folder, Process, until } from '../test/support/system.js';
import { Wire } from './wire.js';

type Broker = Awaited<ReturnType<typeof launchMosquitto>>;

const START_TIMEOUT_MS = 60_000;
const QUIET_MS = 500;

export class Stage {
  readonly folder = new Folder();
  readonly stateFolder = this.folder.file('state');
  readonly #closers: (() => unknown)[] = [];

  private constructor(readonly broker: Broker) {
    this.defer(broker.close);
    this.defer(() => this.folder.remove());
  }

  static async with<T>(use: (stage: Stage) => Promise<T>): Promise<T> {
    const stage = new Stage(await launchMosquitto({ settings: 'log_type error\nlog_type subscribe' }));
    const interrupt = (): void => void stage.#close().finally(() => process.exit(130));
    process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
    try {
      return await use(stage);
    } finally {
      await stage.#close();
      process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    }
  }

  defer(close: () => unknown): void {
    this.#closers.push(close);
  }

  async connect(): Promise<Wire> {
    const wire = new Wire(this.broker.port);
    this.defer(() => wire.close());
    await wire.connect();
    return wire;
  }

  /** Starts a daemon and waits for its subscriptions. The broker's log shows them, whatever the daemon is. */
  async launch([program = '', ...args]: string[]): Promise<{ daemon: Process; startupMs: number }> {
    const { server } = this.broker;
    const env = {
      ...process.env,
      MQTTWARNINI: this.folder.file('mqttwarn.ini'),
      STATE_DIRECTORY: this.stateFolder,
    };
    const started = performance.now();
    const daemon = new Process(program, args, { cwd: this.folder.path, env, detached: true });
    this.defer(() => killGroup(daemon));
    const subscribed = (): boolean => server.output.includes(' in/');
    await until(() => subscribed() || !daemon.running, START_TIMEOUT_MS, 2).catch(() => {});
    if (!subscribed()) throw new Error(`it did not subscribe: ${daemon.output.slice(-500)}`);
    const startupMs = performance.now() - started;
    await until(async () => {
      const logged = server.output.length;
      await sleep(QUIET_MS);
      return server.output.length === logged;
    }, START_TIMEOUT_MS);
    return { daemon, startupMs };
  }

  async #close(): Promise<void> {
    for (const close of this.#closers.splice(0).reverse()) await Promise.allSettled([(async () => close())()]);
  }
}

async function killGroup({ child, exited }: Process): Promise<void> {
  if (child.pid) process.kill(-child.pid, 'SIGKILL');
  await exited;
}
