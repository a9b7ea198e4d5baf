import { describeError, Failed, type Format, Rejected, Unavailable } from '../../src/service/index.js';

/**
 * Sends to a templated URL. Where the data names its server, the send fails rather than waits, so that one server that
 * is away does not hold up the messages for all others.
 */
export function failUnlessFixed<Result>(url: Format, signal: AbortSignal, sending: Promise<Result>): Promise<Result> {
  if (url.isConstant || /:\/\/.*[/?]/.test(url.prefix)) return sending;
  return sending.catch((error: unknown) => {
    if (error instanceof Rejected) throw error;
    // Any other error after a time-out would count as an outage.
    throw signal.aborted ? new Rejected(describeError(signal.reason)) : new Failed(describeError(error));
  });
}

/** For an error that may be about the address: if no data fills that, every message would get it. */
export function outcomeAt(address: Format, error: unknown): unknown {
  return address.isConstant && error instanceof Failed ? new Unavailable(error.message) : error;
}
