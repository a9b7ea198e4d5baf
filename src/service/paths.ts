import { existsSync } from 'node:fs';
import { access, constants } from 'node:fs/promises';
import path from 'node:path';
import { Unavailable } from './outcome.js';

/** Checks a file or, if it is not there yet, the folder in which it would be made. */
export async function checkWritable(file: string): Promise<void> {
  if (!existsSync(file)) return checkWritable(path.dirname(file));
  await access(file, constants.W_OK).catch((cause: unknown) => {
    throw new Unavailable(`cannot write to ${file}`, { cause });
  });
}
