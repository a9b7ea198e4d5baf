import { errorCode } from '../base/errors.js';

/** The target cannot take anything right now. Its queue waits and tries again, until `max_age`. */
export class Unavailable extends Error {
  /** How long the target asked to be left alone, in milliseconds. */
  readonly retryAfter: number | undefined;

  constructor(message: string, options: ErrorOptions & { retryAfter?: number | undefined } = {}) {
    super(message, options);
    this.retryAfter = options.retryAfter;
  }
}

/** The target will never take this message. It becomes a dead letter at once. */
export class Rejected extends Error {}

/** The message has nothing for this target, such as only nulls for a database. It is counted, and is no dead letter. */
export class Skipped extends Rejected {}

/**
 * The target's answer may be about this one message, or about all. Its queue finds out by trying a later one. An error
 * of no known kind counts as this too.
 */
export class Failed extends Error {
  /** Set where trying again has a cost, such as a phone that rings: the message is given up after so many attempts. */
  readonly maxAttempts: number | undefined;

  constructor(message: string, options: ErrorOptions & { maxAttempts?: number } = {}) {
    super(message, options);
    this.maxAttempts = options.maxAttempts;
  }
}

/** Thrown by a probe that has found no fault, but could not check the credentials. Its message says why. */
export class Unverified extends Error {
  constructor(reason = 'the server answers, but the credentials cannot be tested without sending') {
    super(reason);
  }
}

export type Failure = 'unavailable' | 'failed' | 'rejected';

const UNREACHABLE =
  /^(E(CONN\w+|HOST\w+|NET\w+|NOTFOUND|AI_AGAIN|TIMEDOUT|PIPE|PROTO|ADDRNOTAVAIL|NOSPC|DQUOT|ROFS|MFILE)|UND_ERR_(SOCKET|CLOSED|DESTROYED|PRX_TLS|\w+_TIMEOUT)|ERR_(TLS|SSL)_.+|UNABLE_TO_\w+|\w*CERT\w*)$/;

/** What an error from a service means. Network, certificate and full-disk errors need no wrapping. */
export function classify(error: unknown): Failure {
  if (error instanceof Rejected) return 'rejected';
  if (error instanceof Failed) return 'failed';
  if (error instanceof Unavailable || UNREACHABLE.test(errorCode(error) ?? '')) return 'unavailable';
  if (error instanceof AggregateError) return classify(error.errors[0]);
  return error instanceof Error && error.cause !== undefined ? classify(error.cause) : 'failed';
}
