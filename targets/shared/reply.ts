// Reading the replies of web APIs.
import { type HttpReply, statusError, Unavailable, type z } from '../../src/service/index.js';

const TOO_MANY_REQUESTS = 429;

/** The JSON of a reply. Anything else, such as the page of a captive portal, is no success. */
export function expectJson<Shape>(reply: HttpReply, schema: z.ZodType<Shape>): Shape {
  const result = schema.safeParse(reply.json);
  if (result.success) return result.data;
  throw statusError(reply, { answers: { success: schema } });
}

/** Throws for an error status. `wait` is in milliseconds, from an API that has its own form of `Retry-After`. */
export function expectOk(reply: HttpReply, wait = 0): HttpReply {
  if (reply.ok) return reply;
  const error = statusError(reply);
  throw reply.status === TOO_MANY_REQUESTS && wait > 0 ? new Unavailable(error.message, { retryAfter: wait }) : error;
}
