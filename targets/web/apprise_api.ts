import {
  type Answers,
  contentOf,
  defineService,
  expectSuccess,
  type HttpReply,
  listOf,
  oneOf,
  positional,
  secret,
  text,
  Unavailable,
  Unverified,
  z,
} from '../../src/service/index.js';
import { MARKUP_OF_FORMAT } from '../shared/markup.js';
import { base64Of, tryAttached } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';
import { basicAuth, extraHeaders, serverOptions } from '../shared/self-hosted.js';

const NOTHING_CONFIGURED = 204;
const PROVIDER_FAILED = 424;

/** The reply holds the log, which has a line for each provider that took the message. */
function reachedSome({ status, text }: HttpReply): boolean {
  return status === PROVIDER_FAILED && /\bSent \S/.test(text);
}

const APPRISE: Answers = {
  success: 200,
  unavailable: (reply) => reply.status === PROVIDER_FAILED && !reachedSome(reply),
  // Waiting would repeat the message to those providers at each attempt.
  rejected: reachedSome,
};

export default defineService({
  summary: 'Notify through an Apprise API server.',
  notes:
    "The rule's severity is the type of the notification. A binary payload goes as an attachment. " +
    'While all of the providers fail, messages wait. If only some do, the message leaves a dead letter.',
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
  open({ options, http, log }) {
    const auth = basicAuth(options);
    const headers = { ...options.headers, accept: 'application/json', 'x-apprise-recursion-count': 1 };
    return {
      async send(job, signal) {
        const { key, tags, format } = job.address;
        const { message, file } = contentOf(job);
        const form = { title: job.title, body: message, type: job.severity, format, tag: tags.join(',') || undefined };
        const url = `${options.url}/notify/${encodeURIComponent(key)}`;
        const reply = await tryAttached(job, file, log, async (file01) => {
          const attachments = file01 && [{ filename: file01.name, base64: base64Of(file01), mimetype: file01.type }];
          const content =
            options.method === 'json' ? { json: { ...form, attachments } } : { form, files: file01 && { file01 } };
          const request = { ...content, auth, headers, answers: APPRISE, anyStatus: true, signal };
          const reply = await http.post(url, request);
          // Neither of these is a reason to try without the attachment.
          return reply.status === NOTHING_CONFIGURED || reachedSome(reply) ? reply : expectSuccess(reply, request);
        });
        if (reply.status === NOTHING_CONFIGURED)
          throw new Unavailable(`${reply.origin} has no configuration for the key`);
        expectSuccess(reply, { answers: APPRISE });
      },
      async probe(_, signal) {
        await http.get(`${options.url}/status`, { auth, headers, answers: ANY_API, signal });
        throw new Unverified('the server answers, but the key cannot be tested without sending');
      },
    };
  },
});
