import { describeError } from '../base/errors.js';
import { serveControl } from './control.js';
import type { Observed } from './observed.js';
import { daemonOperations } from './operations.js';
import { StatusPublisher } from './published.js';

export interface Status {
  /** Of the status page, if it is on. */
  url: string | undefined;
  publisher: StatusPublisher;
  close(): void;
}

/** Opens the ways of watching and steering a daemon that its settings ask for. */
export async function startStatus(daemon: Observed): Promise<Status> {
  const { settings, folder, logger } = daemon;
  const operations = daemonOperations(daemon);
  const web =
    settings.http_listen &&
    (await (await import('./web/server.js')).serveWeb(daemon, settings.http_listen, operations));
  if (web) logger.info(`The status page is at ${web.url}`);
  const closeControl =
    folder &&
    (await serveControl(folder.path, operations).catch((error: unknown) =>
      logger.warn(`The commands status, mute and queue cannot reach this daemon: ${describeError(error)}`),
    ));
  const publisher = new StatusPublisher(daemon);
  return {
    url: web?.url,
    publisher,
    close() {
      publisher.close();
      closeControl?.();
      web?.close();
    },
  };
}
