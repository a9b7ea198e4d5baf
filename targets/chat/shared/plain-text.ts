// For providers that have one field for text, and no way to escape what is active in it.
import { contentOf, type Job, type Markup } from '../../../src/service/index.js';

/** Breaks up mentions, tags and labelled links with a space of no width, so that they read the same but do nothing. */
export function defuse(text: string): string {
  return text.replace(/(?<![\p{L}\p{N}])@|<(?=[a-z?]|$)|\](?=\()/giu, '$&\u200b');
}

export const defusingMarkup: Markup = () => defuse;

/** The title as the first line of the message, as Apprise joins them. */
export function withTitle(job: Job<unknown>, escapeTitle = (title: string): string => title): string {
  const { message } = contentOf(job);
  return job.title ? `${escapeTitle(job.title)}\r\n${message}` : message;
}
