import type { z } from 'zod';
import type { HttpReply } from './http.js';
import { oneLine, truncate } from './text.js';

/** The JSON of a reply. Anything else, such as the page of a captive portal, is an error that is tried again. */
export function expectJson<Shape>(reply: HttpReply, schema: z.ZodType<Shape>): Shape {
  const result = schema.safeParse(reply.json);
  if (result.success) return result.data;
  throw new Error(`${reply.origin} gave an unexpected answer: ${truncate(oneLine(reply.text).trim(), 200)}`);
}
