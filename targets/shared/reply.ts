// Reading the replies of web APIs.
import { type Answers, type HttpReply, statusError, type z } from '../../src/service/index.js';

const TOO_MANY_REQUESTS = 429;

/** The JSON of a reply. Anything else, such as the page of a captive portal, is no success. */
export function expectJson<Shape>(reply: HttpReply, schema: z.ZodType<Shape>): Shape {
  const result = schema.safeParse(reply.json);
  if (result.success) return result.data;
  throw statusError(reply, { answers: { success: schema } });
}

/** The sign of success of a provider that documents none: any 2xx that is not a web page. */
export const NO_PAGE = (): boolean => true;

/** For a request that is only expected to come from an API, such as a probe's. */
export const ANY_API: Answers = { success: NO_PAGE };

/** A `retryAfter` for an API whose 429 names in this header when its limit ends: a date, or a count since 1970. */
export function untilReset(header: string, millisecondsEach = 1000): (reply: HttpReply) => number | undefined {
  return (reply) => {
    if (reply.status !== TOO_MANY_REQUESTS) return undefined;
    const reset = reply.header(header) ?? '';
    return (Number(reset) * millisecondsEach || Date.parse(reset)) - Date.now();
  };
}

/**
 * Checks credentials with a request that is invalid on purpose, so that nothing is sent. The provider gets as far as
 * its `complaint` about that, with status 400, only if it has accepted them.
 */
export function expectComplaint(reply: HttpReply, complaint: RegExp): void {
  if (reply.status !== 400 || reply.isPage || !complaint.test(reply.text))
    throw statusError(reply, { answers: ANY_API });
}
