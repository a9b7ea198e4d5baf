// The parts of a notification, in the forms that several providers take.
import { contentOf, type Job, type Logger, Rejected, type Upload } from '../../src/service/index.js';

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

/** Sends with an attachment and, if that is refused, without it, unless the file is all that the job has to say. */
export async function tryAttached<Attachment, Result>(
  job: Job<unknown>,
  attachment: Attachment | undefined,
  log: Logger,
  send: (attachment?: Attachment) => Promise<Result>,
): Promise<Result> {
  if (attachment === undefined) return send();
  try {
    return await send(attachment);
  } catch (error) {
    if (!(error instanceof Rejected) || (!job.formatted && contentOf(job).file)) throw error;
    log.warn(`Sending the text without its attachment: ${error.message}`);
    return send();
  }
}
