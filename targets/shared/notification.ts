// The parts of a notification, in the forms that several providers take.
import {
  classify,
  contentOf,
  describeError,
  errorCode,
  Failed,
  type Format,
  fillUrl,
  type Job,
  type Logger,
  statusOf,
  Unavailable,
  type Upload,
} from '../../src/service/index.js';

/** The title as the first line of the message, as Apprise joins them. */
export function withTitle(job: Job<unknown>, escapeTitle = (title: string): string => title): string {
  const { message } = contentOf(job);
  return job.title ? `${escapeTitle(job.title)}\r\n${message}` : message;
}

export function base64Of({ bytes }: Upload): string {
  return Buffer.from(bytes).toString('base64');
}

/** The rule's `image`, if a provider can fetch it. */
export function imageLink({ image }: Job<unknown>): string | undefined {
  return /^https?:\/\//i.test(image) ? image : undefined;
}

/** A link that the address makes from the data. One that cannot be filled is logged and left out. */
export function optionalLink(link: Format | undefined, job: Job<unknown>, log: Logger): string | undefined {
  try {
    return link && fillUrl(link, job.data);
  } catch (error) {
    log.warn(`Leaving out the link: ${describeError(error)}`);
    return undefined;
  }
}

/** Statuses that can mean an outage, but with which a server also turns down an upload alone. */
const REFUSES_UPLOADS = new Set([200, 400, 403, 404, 405, 500, 501, 507]);

/** Whether an optional part of the message may have caused this error. */
function mayBeAboutPart(error: unknown): boolean {
  if (error instanceof Unavailable) return !error.retryAfter && REFUSES_UPLOADS.has(statusOf(error) ?? 0);
  // A server that stops reading an upload breaks the pipe before its 413 is heard.
  return classify(error) !== 'unavailable' || errorCode(error) === 'EPIPE';
}

/** Sends with an optional part, such as an icon or tags, and if that is refused, without it. `name` is for the log. */
export async function tryWithPart<Part, Result>(
  name: string,
  part: Part | undefined,
  log: Logger,
  send: (part?: Part) => Promise<Result>,
): Promise<Result> {
  if (part === undefined) return send();
  try {
    return await send(part);
  } catch (error) {
    if (!mayBeAboutPart(error)) throw error;
    const result = await send();
    log.warn(`Sent the text without its ${name}: ${describeError(error)}`);
    return result;
  }
}

/** Sends with an attachment and, if that is refused, without it, unless the file is all that the job has to say. */
export async function tryAttached<Attachment, Result>(
  job: Job<unknown>,
  attachment: Attachment | undefined,
  log: Logger,
  send: (attachment?: Attachment) => Promise<Result>,
): Promise<Result> {
  if (attachment === undefined || job.formatted || !contentOf(job).file) {
    return tryWithPart('attachment', attachment, log, send);
  }
  return send(attachment).catch((error: unknown) => {
    // A refused file must not hold up the texts behind it.
    throw classify(error) === 'unavailable' && mayBeAboutPart(error) ? new Failed(describeError(error)) : error;
  });
}
