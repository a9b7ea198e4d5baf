import {
  contentOf,
  defineService,
  listOf,
  oneOf,
  positional,
  secret,
  statusError,
  text,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { MARKUP_OF_FORMAT } from '../shared/markup.js';
import { base64Of } from '../shared/notification.js';
import { expectOk } from '../shared/reply.js';
import { basicAuth, extraHeaders, serverOptions } from '../shared/self-hosted.js';

const NOTHING_CONFIGURED = 204;
const PROVIDER_FAILED = 424;

export default defineService({
  summary: 'Notify through an Apprise API server.',
  notes: "The rule's severity is the type of the notification. A binary payload goes as an attachment.",
  options: z.object({
    ...serverOptions,
    method: oneOf('form', 'json').prefault('form').describe('How the request is encoded.'),
    headers: extraHeaders,
  }),
  address: positional({
    key: secret.describe('Key of a configuration that is stored on the server.'),
    tags: listOf(text, 0).prefault([]).describe('Only the entries with one of these tags are notified.'),
    format: oneOf('text', 'markdown', 'html').prefault('text').describe('What the message is written in.'),
  }),
  defaults: { timeout: '35s' },
  example: "url = http://localhost:8000\ntargets = {'family': ['apprise', 'family']}",
  markup: (_, { format }) => MARKUP_OF_FORMAT[format],
  open({ options, http }) {
    const auth = basicAuth(options);
    const headers = { ...options.headers, accept: 'application/json', 'x-apprise-recursion-count': 1 };
    return {
      async send(job, signal) {
        const { key, tags, format } = job.address;
        const { message, file } = contentOf(job);
        const form = { title: job.title, body: message, type: job.severity, format, tag: tags.join(',') || undefined };
        const attachments = file && [{ filename: file.name, base64: base64Of(file), mimetype: file.type }];
        const content =
          options.method === 'json' ? { json: { ...form, attachments } } : { form, files: file && { file01: file } };
        const url = `${options.url}/notify/${encodeURIComponent(key)}`;
        const reply = await http.post(url, { ...content, auth, headers, anyStatus: true, signal });
        if (reply.status === NOTHING_CONFIGURED)
          throw new Unavailable(`${reply.origin} has no configuration for the key`);
        if (reply.status === PROVIDER_FAILED) throw new Error(statusError(reply).message);
        expectOk(reply);
      },
      probe: (_, signal) => http.get(`${options.url}/status`, { auth, headers, signal }),
    };
  },
});
