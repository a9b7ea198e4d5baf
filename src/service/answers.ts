// What the reply to an HTTP request means for a message: delivered, unavailable, failed or rejected.
import type { z } from 'zod';
import type { HttpReply } from './http-reply.js';
import { Failed, type Failure, Rejected, Unavailable } from './outcome.js';
import { oneLine, truncate } from './text.js';

/** Recognises a reply by its status, a pattern in its text, a schema of its JSON, a function, or any of a list. */
export type Sign = number | RegExp | z.ZodType | ((reply: HttpReply) => boolean) | readonly Sign[];

/** How a provider answers. The signs are tried in this order, and a reply that shows none is judged by its status. */
export interface Answers {
  /** What only the provider sends, with a 2xx status, once it has the message. A plain webhook has no such sign. */
  success?: Sign;
  /** Any message would get this reply: a quota, wrong credentials, "try later". */
  unavailable?: Sign;
  /** This message will never be taken. */
  rejected?: Sign;
  /** The reply may or may not be about this one message. */
  failed?: Sign;
  /** Milliseconds to wait while unavailable, for a provider that does not say so in `Retry-After`. */
  retryAfter?(reply: HttpReply): number | undefined;
}

/** The answers of an endpoint of which nothing is known: any 2xx is a success, and its body does not matter. */
export const WEBHOOK: Answers = {};

/** What a request knows about its replies. */
export interface Expectation {
  /** Without these, any 2xx is a success, and the address is not taken to be fixed. */
  answers?: Answers | undefined;
  /** True where data fills the address, so that a 403 or 404 may be about this one message. */
  fromData?: boolean | undefined;
}

/** The login, the bill, or a server that is busy. */
const ABOUT_THE_SERVER = new Set([401, 402, 407, 408, 421, 423, 425, 426, 429]);
const ABOUT_THE_ADDRESS = new Set([403, 404, 405, 410]);
const ABOUT_THE_SIZE = new Set([413, 414, 431]);
/** The endpoint's own code gives these. Every other 5xx comes from a proxy or an overloaded server. */
const FROM_THE_HANDLER = new Set([500, 501]);

const statuses = new WeakMap<Error, number>();

function shows(reply: HttpReply, sign: Sign | undefined): boolean {
  if (sign === undefined) return false;
  if (typeof sign === 'number') return reply.status === sign;
  if (typeof sign === 'function') return sign(reply);
  if (sign instanceof RegExp) return sign.test(reply.text);
  return 'safeParse' in sign ? sign.safeParse(reply.json).success : sign.some((one) => shows(reply, one));
}

export function isSuccess(reply: HttpReply, { success }: Answers = WEBHOOK): boolean {
  return reply.ok && (success === undefined || (!reply.isPage && shows(reply, success)));
}

function byStatus(reply: HttpReply, { answers, fromData }: Expectation): Failure {
  const { status } = reply;
  if (reply.ok) return reply.isPage ? 'unavailable' : 'failed';
  if (status >= 500) return FROM_THE_HANDLER.has(status) && answers?.success === undefined ? 'failed' : 'unavailable';
  if (ABOUT_THE_SERVER.has(status)) return 'unavailable';
  if (status < 400 || ABOUT_THE_ADDRESS.has(status)) return answers && !fromData ? 'unavailable' : 'failed';
  // An API does not refuse with a page, so a proxy did: for this message's text, or for HTTP on a port that wants TLS.
  return reply.isPage && answers?.success !== undefined && !ABOUT_THE_SIZE.has(status) ? 'failed' : 'rejected';
}

function bySign(reply: HttpReply, answers: Answers = WEBHOOK): Failure | undefined {
  // A page may hold any word, and is not the provider's.
  if (reply.isPage) return undefined;
  return (['unavailable', 'rejected', 'failed'] as const).find((failure) => shows(reply, answers[failure]));
}

function describeReply(reply: HttpReply): string {
  const start = `${reply.origin} answered ${reply.status}`;
  const location = reply.status >= 300 && reply.status < 400 && reply.header('location');
  // The path and query of a redirect often repeat those of the request, with their tokens.
  if (location) return `${start} with a redirect to a page of ${URL.parse(location, reply.origin)?.origin}`;
  const text = reply.bytes.toString('utf8', 0, 2 ** 16);
  const shown = reply.isPage ? (/<title[^<>]*>([^<]*)/i.exec(text)?.[1] ?? text.replace(/<[^<>]*>/g, ' ')) : text;
  const detail = truncate(oneLine(shown).trim(), 300);
  const kind = reply.isPage ? ' with a web page' : reply.ok ? ' with no sign of success' : '';
  return `${start}${kind}${detail && `: ${detail}`}`;
}

function retryAfter(reply: HttpReply, answers: Answers | undefined): number | undefined {
  const header = reply.header('retry-after') ?? '';
  const standard = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return [answers?.retryAfter?.(reply) ?? 0, standard].find((wait) => wait > 0);
}

/** The error that stands for a reply that is no success. */
export function statusError(reply: HttpReply, expectation: Expectation = {}): Error {
  const { answers } = expectation;
  const failure = bySign(reply, answers) ?? byStatus(reply, expectation);
  const message = describeReply(reply);
  const error =
    failure === 'unavailable'
      ? new Unavailable(message, { retryAfter: retryAfter(reply, answers) })
      : new (failure === 'rejected' ? Rejected : Failed)(message);
  statuses.set(error, reply.status);
  return error;
}

/** The status of the reply that an error was made from. */
export function statusOf(error: unknown): number | undefined {
  return error instanceof Error ? statuses.get(error) : undefined;
}

/** For a reply that was asked for with `anyStatus`: returns it if it is a success, and throws its outcome otherwise. */
export function expectSuccess(reply: HttpReply, expectation: Expectation): HttpReply {
  if (isSuccess(reply, expectation.answers)) return reply;
  throw statusError(reply, expectation);
}
