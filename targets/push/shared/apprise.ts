// What `apprise_single` and `apprise_multi` share.
import { secret, text, type UrlEntry, wordList } from '../../../src/service/index.js';

export const urlFields = {
  baseuri: secret.describe('A notification URL.'),
  sender: text.optional().describe("The URL's `from` parameter."),
  sender_name: text.optional().describe("The URL's `name` parameter."),
};

export const forward = wordList
  .optional()
  .describe('The keys of the data that become parameters of the URL. Default: those that only change the look.');

export function entryOf(
  url: string,
  { sender, sender_name }: { sender?: string | undefined; sender_name?: string | undefined },
  recipients: readonly string[],
): UrlEntry {
  const parameters = { from: sender, name: sender_name, to: recipients.join(',') };
  const given = Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return { url, parameters: Object.fromEntries(given) };
}

export function neverOpened(): never {
  throw new Error('this section only stands for its URLs, each of which is sent by the service of its scheme');
}
