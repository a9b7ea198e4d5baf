import { rm } from 'node:fs/promises';
import {
  contentOf,
  defineService,
  describeError,
  type Fields,
  fillPath,
  flag,
  type HttpRequest,
  httpUrl,
  isDict,
  type Job,
  markSecret,
  oneLine,
  positional,
  secret,
  str,
  templated,
  truncate,
  truncateBytes,
  type Upload,
  z,
} from '../../src/service/index.js';
import { markdownMarkup } from '../shared/markup.js';
import { imageLink, tryAttached } from '../shared/notification.js';
import { expectComplaint } from '../shared/reply.js';
import { priorityOn } from '../shared/urgency.js';
import { NTFY, refusedFields } from './shared/ntfy-answers.js';
import { gatherFields, type NtfyFields, ntfyFields } from './shared/ntfy-fields.js';
import { awaitFile, fileSettings } from './shared/ntfy-file.js';

/** From 4096 bytes on, the server turns the text into an attachment, which many do not allow. */
const MAX_MESSAGE_BYTES = 4095;
const PRIORITY_NAMES = ['min', 'low', 'default', 'high', 'max'];

const addressShape = {
  url: httpUrl.transform(markSecret).describe('Server and topic, with `user:password@` if it needs them.'),
  token: secret.optional().describe('Access token.'),
  file: templated.optional().describe('Local file to attach. If it cannot be read, the text goes alone.'),
  __settings__: fileSettings
    .prefault({})
    .describe('`file_retry_tries` and `file_retry_interval` wait for `file`; `file_unlink` deletes it once sent.'),
  ...ntfyFields,
  variables: z.record(z.string(), z.string()).optional().describe('Values for placeholders. Other keys go here too.'),
};

function collectVariables(written: unknown): unknown {
  if (!isDict(written)) return written;
  const entries = Object.entries(written);
  const others = entries.filter(([name]) => !(name in addressShape)).map(([name, value]) => [name, str(value)]);
  return {
    variables: Object.fromEntries(others),
    ...Object.fromEntries(entries.filter(([name]) => name in addressShape)),
  };
}

type Request = [method: string, url: string, request: Omit<HttpRequest, 'signal'>];

/** A header is one line of ASCII, so other text goes as an encoded word (RFC 2047). */
function asHeaders(fields: NtfyFields, prefix = ''): Fields {
  const encode = (name: string, text: string): string =>
    /[^ -~]|=\?/.test(text) || (!prefix && ['message', 'title', 'tags'].includes(name))
      ? `=?utf-8?b?${Buffer.from(text).toString('base64')}?=`
      : text;
  return Object.fromEntries(
    Object.entries(fields).map(([name, text]) => [prefix + name, text && encode(name, oneLine(text))]),
  );
}

function plainRequest(url: string, { message, ...fields }: NtfyFields, file: Upload | undefined): Request {
  if (!file) return ['POST', url, { headers: asHeaders(fields), body: message }];
  const headers = asHeaders({ ...fields, message, attach: undefined, filename: fields.filename ?? file.name });
  return ['PUT', url, { headers, body: file.bytes }];
}

function jsonRequest(url: string, fields: NtfyFields, file: Upload | undefined): Request {
  const { title, message, attach, filename, ...rest } = fields;
  const headers = asHeaders(rest, 'x-');
  if (file) return ['POST', url, { headers, query: { filename: file.name, title, message }, body: file.bytes }];
  const slash = url.lastIndexOf('/') + 1;
  return [
    'POST',
    url.slice(0, slash),
    { headers, json: { topic: url.slice(slash), title, message, attach, filename } },
  ];
}

/** Fills the gaps from the rule. */
function complete(fields: NtfyFields, job: Job<unknown>): NtfyFields {
  const step = priorityOn([1, 2, 3, 4, 5], job);
  return {
    ...fields,
    title: truncate(fields.title ?? job.title, 250),
    message: truncateBytes(fields.message ?? contentOf(job).message, MAX_MESSAGE_BYTES),
    priority: fields.priority ?? (step === 3 ? undefined : PRIORITY_NAMES[step - 1]),
    attach: fields.attach ?? imageLink(job),
  };
}

export default defineService({
  summary: 'Push messages and files through an ntfy server.',
  notes:
    'Each field can be set in the section, in an address or by a key of the data, and the later wins. `email`, ' +
    '`actions` and `attach` are not taken from a payload, unless a placeholder or a function passes them on. ' +
    'A binary payload goes as an attachment. A field or file that the server refuses is left out, and the text goes.',
  options: z.object({
    ...ntfyFields,
    token: secret.optional().describe('Access token for the addresses that have none.'),
    use_data: flag.prefault(true).describe('False keeps keys of the data from setting fields.'),
    json: flag.prefault(false).describe("True publishes as JSON to the server's root."),
  }),
  address: z.preprocess(collectVariables, positional(addressShape)),
  defaults: { timeout: '30s' },
  example: "targets = {'home': {'url': 'https://ntfy.example.org/home', 'tags': 'house', 'priority': 'high'}}",
  markup: (options, address) =>
    flag.safeParse((address.markdown ?? options.markdown)?.source).data ? markdownMarkup : undefined,
  open: ({ options, http, log }) => ({
    async send(job, signal) {
      const { address } = job;
      const written = { ...options, ...Object.fromEntries(Object.entries(address).filter(([, value]) => value)) };
      const fields = complete(gatherFields(written, job.data, options.use_data, log), job);
      let local: { path: string; file: Upload } | undefined;
      try {
        const path = address.file && fillPath(address.file, job.data);
        if (path) local = { path, file: await awaitFile(path, address.__settings__, signal) };
      } catch (error) {
        log.warn(`Sending the text without its file: ${describeError(error)}`);
      }

      async function publish(kept: NtfyFields, file: Upload | undefined): Promise<void> {
        // A file name alone would make the server store the text as a file.
        const named = file || kept.attach ? kept : { ...kept, filename: undefined };
        const [method, url, request] = (options.json ? jsonRequest : plainRequest)(address.url, named, file);
        try {
          await http.request(method, url, {
            ...request,
            bearer: address.token ?? options.token,
            answers: NTFY,
            signal,
          });
        } catch (error) {
          const refused = refusedFields(error, kept, file !== undefined);
          if (refused.length === 0) throw error;
          log.warn(`Leaving out ${refused.join(', ')}: ${describeError(error)}`);
          await publish({ ...kept, ...Object.fromEntries(refused.map((name) => [name, undefined])) }, file);
        }
      }

      await tryAttached(job, local?.file ?? contentOf(job).file, log, async (file) => {
        await publish(fields, file);
        if (file && local && address.__settings__.file_unlink) {
          await rm(local.path).catch((error) => log.warn(`Cannot delete the attached file: ${describeError(error)}`));
        }
      });
    },
    // The server checks the right to publish before the priority, and publishes nothing with a wrong one.
    async probe({ url, token = options.token }, signal) {
      const request = { headers: { priority: 'none' }, bearer: token, anyStatus: true, signal };
      expectComplaint(await http.post(url, request), /priority/);
    },
  }),
});
