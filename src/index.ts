// The public API. Whatever is exported here keeps working in every later release, so it is kept small.
export type * from './functions/types.js';
export * from './service/public.js';

export interface RunningDaemon {
  /** Reads the configuration again. Resolves with false, and keeps the old one, if the new one has errors. */
  reload(): Promise<boolean>;
  /** Gives the targets a few seconds. What they have not taken by then waits in the journal. */
  stop(): Promise<void>;
}

/** Starts a daemon in this process, without waiting for its broker. Rejects if the configuration has errors. */
export async function startDaemon({ configFile }: { configFile: string }): Promise<RunningDaemon> {
  // Installed plugins import this module too, and need none of the daemon.
  const { Daemon } = await import('./daemon.js');
  const daemon = await Daemon.start(configFile);
  return { reload: () => daemon.reload(), stop: () => daemon.stop() };
}
