import path from 'node:path';
import { pathToFileURL } from 'node:url';

const ROOT = pathToFileURL(path.join(import.meta.dirname, '../..')).href;
/** The core and the inputs. A service's stray error concerns only its target, and users' code is not the daemon's. */
const OWN_FOLDERS = ['src', 'inputs'].map((folder) => `${ROOT}/${folder}/`);
/** These run services and users' code, and make errors on their behalf. */
const HOSTING_FOLDERS = ['src/service', 'src/functions'].map((folder) => `${ROOT}/${folder}/`);

/** Whether an error that nobody has caught is the daemon's own fault: its stack has the core, and no other code. */
export function isOwnFault(error: unknown): boolean {
  const frames = (error instanceof Error ? (error.stack ?? '') : '').split('\n');
  const files = frames.filter((line) => /^\s+at .*(?:file:\/\/|[ (]\/)/.test(line));
  const isIn = (folders: string[], frame: string): boolean => folders.some((folder) => frame.includes(folder));
  return files.every((frame) => isIn(OWN_FOLDERS, frame)) && files.some((frame) => !isIn(HOSTING_FOLDERS, frame));
}
