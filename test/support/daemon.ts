// Runs the built command, as a user would.
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { type Folder, Process } from './processes.js';

export const COMMAND = path.resolve(import.meta.dirname, '../../dist/src/cli/main.js');

function spawnCommand(folder: Folder, args: string[], env: Record<string, string | number>) {
  const { MQTTWARNINI, STATE_DIRECTORY, XDG_STATE_HOME, NOTIFY_SOCKET, JOURNAL_STREAM, ...inherited } = process.env;
  const own = Object.fromEntries(Object.entries(env).map(([name, value]) => [name, String(value)]));
  const command = new Process(process.execPath, [COMMAND, ...args], {
    cwd: folder.path,
    env: { ...inherited, HOME: folder.path, TZ: 'UTC', ...own },
  });
  onTestFinished(async () => void (await command.stop('SIGKILL')));
  return command;
}

/** Starts the daemon on the folder's mqttwarn.ini without waiting for anything. Its state goes under the folder. */
export function spawnDaemon(folder: Folder, env: Record<string, string | number> = {}, args: string[] = []) {
  return spawnCommand(folder, args, env);
}

/** Starts the daemon, and waits until its log (on stderr, at INFO) says that it is subscribed. */
export function startDaemon(folder: Folder, env: Record<string, string | number> = {}, args: string[] = []) {
  const daemon = spawnDaemon(folder, env, args);
  return daemon.ready(() => daemon.output.includes('Connected to '));
}

/** Runs a command to its end. */
export async function mqttwarn(folder: Folder, args: string[], env: Record<string, string | number> = {}) {
  const { child } = spawnCommand(folder, args, env);
  let [stdout, stderr] = ['', ''];
  child.stdout?.on('data', (text) => (stdout += text));
  child.stderr?.on('data', (text) => (stderr += text));
  const status = await new Promise<number | null>((resolve) => child.on('close', resolve));
  return { status, stdout, stderr };
}

/** The head of a configuration for a broker on loopback. `more` are further lines of `[defaults]`. */
export function defaults(port: number, more = '') {
  return `[defaults]\nhostname = 127.0.0.1\nport = ${port}\nqos = 1\n${more}\n`;
}
