import { readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { asUpload, duration, errorCode, flag, integer, type Upload, z } from '../../../src/service/index.js';

/** Far above what servers take by default, which is 15 MB. */
const MAX_FILE_BYTES = 100 * 2 ** 20;

export const fileSettings = z.object({
  file_retry_tries: integer(0).prefault(0),
  file_retry_interval: duration.prefault(0.075),
  file_unlink: flag.prefault(false),
});

/** Reads a file that another program may be about to write. */
export async function awaitFile(
  file: string,
  settings: z.output<typeof fileSettings>,
  signal: AbortSignal,
): Promise<Upload> {
  for (let retries = settings.file_retry_tries; ; retries--) {
    try {
      const found = await stat(file);
      if (!found.isFile() || found.size > MAX_FILE_BYTES) throw new Error(`${file} is no file of up to 100 MiB`);
      if (found.size === 0) throw Object.assign(new Error(`${file} is empty`), { code: 'ENOENT' });
      return { ...asUpload(await readFile(file, { signal })), name: path.basename(file) };
    } catch (error) {
      if (retries <= 0 || errorCode(error) !== 'ENOENT') throw error;
      await sleep(settings.file_retry_interval, undefined, { signal });
    }
  }
}
