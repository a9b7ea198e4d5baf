import { describeError } from '../base/errors.js';
import { findConfigFile } from '../config/configuration.js';
import { ConfigurationError, Daemon } from '../daemon.js';
import { Systemd } from '../status/systemd.js';
import { type CommonOptions, EXIT, fail } from './shared.js';

/** Runs a daemon until a signal stops it. */
export async function serve(file: string, onStarted?: (daemon: Daemon) => unknown): Promise<number> {
  const systemd = new Systemd();
  const starting = Daemon.start(file);
  // A signal that comes during the start waits for its end.
  const onSignal = (act: (daemon: Daemon) => unknown) => () => void starting.then(act).catch(() => {});
  const stop = onSignal((daemon) => systemd.stopping(() => daemon.stop()));
  const reload = onSignal((daemon) => systemd.reloading(() => daemon.reload()));
  process.on('SIGTERM', stop).on('SIGINT', stop).on('SIGHUP', reload);
  try {
    const daemon = await starting;
    // Users' JavaScript runs in this process, and one forgotten `await` must not silence every other rule.
    process.on('unhandledRejection', (error) => daemon.logger.error(`Unhandled rejection: ${describeError(error)}`));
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
