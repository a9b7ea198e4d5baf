// The daemon's instance in the test's own process, on a real state folder.
import { onTestFinished } from 'vitest';
import { Reporter } from '../../src/base/reporter.js';
import { createMask } from '../../src/base/secrets.js';
import { RedisServer } from '../../src/group/redis.js';
import { Instance } from '../../src/instance.js';
import { Receipt } from '../../src/journal/receipt.js';
import { openStorage } from '../../src/journal/storage.js';
import { Message } from '../../src/message/message.js';
import type { Target } from '../../src/service/target.js';
import { queueOperations } from '../../src/status/queue.js';
import type { QueueReport } from '../../src/status/reports.js';
import { queuesOf } from '../../src/status/snapshot.js';
import { Hooks } from './hooks.js';
import { recordingLogger } from './logger.js';
import { type Folder, tempFolder, until } from './processes.js';
import { compile, type Extras } from './rules.js';

export interface InstanceExtras extends Extras {
  /** The state folder. */
  folder?: Folder;
  hooks?: Hooks;
  /** May change the other targets before they are used. */
  adapt?(target: Target): void;
}

/**
 * Runs rules that send to hooks. If `ini` has a `hostname`, it connects to that broker, without waiting for it.
 * Otherwise messages come through `publish`.
 */
export async function startInstance(ini: string, extras: InstanceExtras = {}) {
  const { folder = tempFolder(), hooks = new Hooks(), adapt } = extras;
  const log = recordingLogger();
  const events: string[] = [];
  const reporter = new Reporter(log, createMask(new Set())).on('failover', (event) => events.push(event));

  async function read(text: string) {
    const { configuration, rules, targets, messages } = await compile(text, extras);
    if (messages.some((line) => line.includes(': error:'))) throw new Error(messages.join('\n'));
    for (const target of targets.all) adapt?.(target);
    return { settings: configuration.settings, rules, targets: hooks.attach(targets.all), functionsAreNew: false };
  }

  const setup = await read(ini);
  const { settings } = setup;
  const { state_url, share_group, clientid } = settings;
  const storage = await openStorage({ state_dir: folder.path, clientid }, log);
  const server = state_url ? new RedisServer(state_url, share_group, clientid) : undefined;
  const instance = new Instance({ settings, store: storage.store, reporter, groupServer: server });
  const observed = { instance, setup: { targets: { all: setup.targets } } };
  const operations = queueOperations(queuesOf(observed as never), reporter.mask);

  let stopping: Promise<void> | undefined;
  const stop = () => {
    stopping ??= instance.stop().then(() => storage.folder.release());
    return stopping;
  };
  onTestFinished(() => {
    hooks.endHangs();
    return stop();
  });
  instance.load(setup);
  if (ini.includes('hostname')) instance.start();
  else instance.core.setInputPhase('hearing');

  /** Resolves when the messages are safe, as they must be to be acknowledged. */
  async function publish(topic: string, ...payloads: (string | number | Buffer | object)[]) {
    const { intake } = instance.core;
    const safe = payloads.map((payload) => {
      const isRaw = typeof payload === 'string' || Buffer.isBuffer(payload);
      const [receipt, isSafe] = Receipt.awaited();
      intake.receive(new Message(topic, isRaw ? payload : JSON.stringify(payload), Date.now()), receipt);
      return isSafe;
    });
    intake.hurry();
    await Promise.all(safe);
  }

  return {
    ...hooks,
    hooks,
    folder,
    instance,
    server,
    log,
    events,
    /** What the `queue` command does. */
    operations,
    publish,
    stop,
    /** Oldest first, as `message: reason`. */
    async dead() {
      const { deadLetters } = (await operations.queue({})) as QueueReport;
      return deadLetters.map(({ message, reason }) => `${message}: ${reason}`).reverse();
    },
    /** Resolves when no delivery waits, and all is on disk. */
    async drained() {
      await until(() => instance.cores.every(({ dispatcher }) => dispatcher.backlogs.bytes === 0));
      await Promise.all(instance.cores.map(({ journal }) => journal.committed()));
    },
    async reload(text: string) {
      const next = await read(text);
      observed.setup.targets.all = next.targets;
      await instance.load(next).subscribed;
    },
    /** Gives the instance that follows this one on its folder. */
    restart: (text = ini) => stop().then(() => startInstance(text, { ...extras, folder, hooks })),
  };
}
