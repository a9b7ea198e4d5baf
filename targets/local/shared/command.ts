import { access, constants } from 'node:fs/promises';
import path from 'node:path';
import { type Logger, positional, text, Unavailable, z } from '../../../src/service/index.js';

export const commandAddress = positional(
  {
    program: text.refine((name) => name !== '', 'is empty').describe('Path of the program, or its name on `PATH`.'),
    arguments: z.array(text).prefault([]).describe('Its arguments. No shell reads them.'),
  },
  { rest: true },
);

/** Checks that a program could be started, without starting it. */
export async function probeProgram(program: string, cwd = '.'): Promise<void> {
  const folders = program.includes('/') ? [''] : (process.env.PATH ?? '').split(path.delimiter);
  await Promise.any(folders.map((folder) => access(path.resolve(cwd, folder, program), constants.X_OK))).catch(() => {
    throw new Unavailable(`${program} is not installed, or may not be run`);
  });
}

export function logOutput(log: Logger, program: string, output: string): void {
  if (output.trim() !== '') log.info(`${program}: ${output.trimEnd()}`);
}
