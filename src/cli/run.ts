import { setFlagsFromString } from 'node:v8';
import { describeError } from '../base/errors.js';
import { isOwnFault } from '../base/faults.js';
import { findConfigFile } from '../config/configuration.js';
import { ConfigurationError, Daemon } from '../daemon.js';
import { HangWatch } from '../rules/hang-watch.js';
import { Systemd } from '../status/systemd.js';
import { type CommonOptions, EXIT, fail } from './shared.js';

/** V8 sizes its heap for speed: up to four times what is live. Holding it back costs no speed that we could measure. */
function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=20');
  setFlagsFromString('--semi-space-growth-factor=1');
}

/** Runs a daemon until a signal stops it. */
export async function serve(file: string, onStarted?: (daemon: Daemon) => unknown): Promise<number> {
  keepHeapSmall();
  const systemd = new Systemd();
  const starting = Daemon.start(file, new HangWatch());
  let started: Daemon | undefined;
  const stop = (): void => {
    // Before the end of the start, nothing has been acknowledged.
    if (!started) process.exit(EXIT.ok);
    systemd.stopping();
    started.stop().catch(() => {});
  };
  const afterStart = (act: (daemon: Daemon) => unknown): void => void starting.then(act).catch(() => {});
  const reload = (): void => afterStart((daemon) => systemd.reloading(() => daemon.reload()));
  const complain = (error: unknown): void => {
    const text = `${(error instanceof Error && error.stack) || error}`;
    // Users' JavaScript runs in this process, and one faulty callback must not silence every other rule.
    if (!isOwnFault(error)) {
      afterStart(({ logger }) => logger.error(`Unhandled: ${text}`));
      return;
    }
    // What is in memory cannot be trusted, so nothing more is written. The journal and the broker have all that counts.
    if (started) started.logger.critical(`Stopped by a fault of its own: ${text}`);
    else fail(text);
    process.exit(EXIT.failure);
  };
  process.on('SIGTERM', stop).on('SIGINT', stop).on('SIGHUP', reload);
  process.on('uncaughtException', complain).on('unhandledRejection', complain);
  try {
    const daemon = await starting;
    started = daemon;
    systemd.ready(daemon.logger);
    await onStarted?.(daemon);
    await daemon.stopped;
    await systemd.sent;
    return EXIT.ok;
  } catch (error) {
    if (!(error instanceof ConfigurationError)) return fail(describeError(error), EXIT.failure);
    process.stderr.write(`${error.message}\n`);
    return EXIT.misconfigured;
  }
}

export function run(_: string[], { configFile }: CommonOptions): Promise<number> {
  return serve(findConfigFile(configFile));
}
