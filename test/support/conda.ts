import os from 'node:os';
import path from 'node:path';

/** A file of an environment that `.ci/conda NAME` installs. */
export function condaFile(environment: string, file: string) {
  const isForOtherUser = environment === 'postgresql' && process.getuid?.() === 0;
  const cache = isForOtherUser ? '/var/cache' : process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache');
  return path.join(cache, 'mqttwarn-ts', 'conda', environment, file);
}
