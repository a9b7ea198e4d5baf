import { z } from '../../../src/service/index.js';

/** A value that comes from an environment variable where it is left out or empty. */
export function orEnvironment<T>(variable: string, schema: z.ZodType<T>): z.ZodType<T> {
  return z.preprocess((input) => (input === undefined || input === '' ? process.env[variable]?.trim() : input), schema);
}
