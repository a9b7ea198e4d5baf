import { type Logger, positional, text, z } from '../../../src/service/index.js';

export const commandAddress = positional(
  {
    program: text.refine((name) => name !== '', 'is empty').describe('Path of the program, or its name on `PATH`.'),
    arguments: z.array(text).prefault([]).describe('Its arguments. No shell reads them.'),
  },
  { rest: true },
);

export function logOutput(log: Logger, program: string, output: string): void {
  if (output.trim() !== '') log.info(`${program}: ${output.trimEnd()}`);
}
