import {
  type Answers,
  contentOf,
  defineService,
  expectSuccess,
  flag,
  type Job,
  text,
  type Upload,
  z,
} from '../../src/service/index.js';
import { htmlMarkup } from '../shared/markup.js';
import { base64Of, tryAttached } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';
import { priorityOn } from '../shared/urgency.js';
import { envelopeOf, recipients, replyingMailOptions } from './shared/mail-api.js';
import { loginOptions, MicrosoftLogin } from './shared/microsoft-login.js';

/** A larger file is uploaded to a draft, in pieces of this size. */
const MAX_INLINE_BYTES = 3_000_000;

const unavailable =
  /ErrorExceededMessageLimit|ErrorQuotaExceeded|ErrorAccountSuspend|MailboxNotEnabled|ErrorInvalidUser/;
const ACCEPTED: Answers = { success: 202, unavailable };
const Draft = z.object({ id: z.string() });
const UploadSession = z.object({ uploadUrl: z.string() });

const options = loginOptions
  .extend({
    ...replyingMailOptions.omit({ api_key: true }).shape,
    sender: text.describe("Address or object id of the sender's mailbox."),
    save_sent: flag.prefault(true).describe('False keeps no copy among the sent items.'),
  })
  .refine(({ tenant, client_secret, refresh_token }) => refresh_token || (tenant && client_secret), {
    path: ['client_secret'],
    message: 'or tenant is missing, or else a refresh_token',
  });

function people(addresses: string[]): object[] | undefined {
  return addresses.length > 0 ? addresses.map((address) => ({ emailAddress: { address } })) : undefined;
}

function compose(job: Job<string[]>, section: z.output<typeof options>): object {
  const { to, cc, bcc, subject } = envelopeOf(section, job);
  const { sender: address, sender_name: name } = section;
  return {
    subject,
    body: { contentType: section.html ? 'HTML' : 'Text', content: contentOf(job).message },
    from: address.includes('@') ? { emailAddress: { address, name } } : undefined,
    toRecipients: people(to),
    ccRecipients: people(cc),
    bccRecipients: people(bcc),
    replyTo: people(section.reply_to),
    importance: priorityOn(['low', 'low', 'normal', 'high', 'high'], job),
  };
}

export default defineService({
  summary: 'Send e-mail from Microsoft 365 or Outlook.com, through Microsoft Graph.',
  notes:
    'The application needs the permission `Mail.Send`, and `Mail.ReadWrite` for a binary payload of more than 3 MB. ' +
    "A personal account's `refresh_token` expires after 90 days, unless `token_file` keeps its successors.",
  options,
  address: recipients,
  example:
    "tenant = example.onmicrosoft.com\nclient_id = 01234567-89ab-cdef-0123-456789abcdef\nclient_secret = 'Ex4mple~s3cret'\n" +
    "sender = house@example.org\ntargets = {'jane': ['jane@example.org']}",
  defaults: { timeout: '60s' },
  markup: ({ html }) => (html ? htmlMarkup : undefined),
  open({ options, http, log }) {
    const login = new MicrosoftLogin(options, http, log);
    const user = options.refresh_token ? 'me' : `users/${encodeURIComponent(options.sender).replace('%40', '@')}`;

    async function post(path: string, json: unknown, answers: Answers, signal: AbortSignal): Promise<unknown> {
      const request = { bearer: await login.token(signal), json, answers, anyStatus: true, signal };
      const reply = await http.post(`${options.base_url}/v1.0/${user}/${path}`, request);
      if (reply.status === 401) login.forget();
      return expectSuccess(reply, { answers }).json;
    }

    async function sendLarge(message: object, { name, type, bytes }: Upload, signal: AbortSignal): Promise<unknown> {
      const { id } = Draft.parse(await post('messages', message, { success: Draft, unavailable }, signal));
      const draft = `messages/${encodeURIComponent(id)}`;
      const AttachmentItem = { attachmentType: 'file', name, contentType: type, size: bytes.length };
      const session = await post(
        `${draft}/attachments/createUploadSession`,
        { AttachmentItem },
        { success: UploadSession },
        signal,
      );
      for (let start = 0; start < bytes.length; start += MAX_INLINE_BYTES) {
        const body = bytes.subarray(start, start + MAX_INLINE_BYTES);
        const range = `bytes ${start}-${start + body.length - 1}/${bytes.length}`;
        const headers = { 'content-type': 'application/octet-stream', 'content-range': range };
        await http.request('PUT', UploadSession.parse(session).uploadUrl, { headers, body, answers: ANY_API, signal });
      }
      return post(`${draft}/send`, undefined, ACCEPTED, signal);
    }

    return {
      send: (job, signal) =>
        tryAttached(job, contentOf(job).file, log, (file) => {
          const message = compose(job, options);
          if (file && file.bytes.length > MAX_INLINE_BYTES) return sendLarge(message, file, signal);
          const attachments = file && [
            {
              '@odata.type': '#microsoft.graph.fileAttachment',
              name: file.name,
              contentType: file.type,
              contentBytes: base64Of(file),
            },
          ];
          return post(
            'sendMail',
            { message: { ...message, attachments }, saveToSentItems: options.save_sent },
            ACCEPTED,
            signal,
          );
        }),
      probe: (_, signal) => login.token(signal),
    };
  },
});
