import { z } from '../../src/service/index.js';

/** The sign of a JSON reply that has one of these codes in a field. */
export function codeIn(field: string, ...codes: (number | string | boolean)[]): z.ZodType {
  return z.object({ [field]: z.literal(codes) });
}
