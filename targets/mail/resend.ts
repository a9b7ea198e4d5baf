import { type Answers, contentOf, defineService, expectSuccess, httpUrl, jobId, z } from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { htmlMarkup } from '../shared/markup.js';
import { base64Of, tryAttached } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';
import { envelopeOf, mailboxOf, recipients, replyingMailOptions } from './shared/mail-api.js';

const RESEND: Answers = {
  success: z.object({ id: z.string() }),
  unavailable: codeIn(
    'name',
    'concurrent_idempotent_requests',
    'invalid_from_address',
    'invalid_access',
    'invalid_api_key',
  ),
};

export default defineService({
  summary: 'Send e-mail through Resend.',
  notes: 'A binary payload goes as an attachment. Resend drops the repeat of a mail whose answer was lost.',
  options: replyingMailOptions.extend({
    base_url: httpUrl.prefault('https://api.resend.com').describe('Address of the API.'),
  }),
  address: recipients,
  example: "api_key = 're_Ex4mple_k3y'\nsender = house@example.org\ntargets = {'jane': ['jane@example.org']}",
  defaults: { timeout: '30s' },
  markup: ({ html }) => (html ? htmlMarkup : undefined),
  open: ({ options, http, log }) => ({
    send(job, signal) {
      const { to, cc, bcc, subject, priority } = envelopeOf(options, job);
      const { message, file } = contentOf(job);
      const lists = Object.entries({ cc, bcc, reply_to: options.reply_to }).filter(([, list]) => list.length > 0);
      const mail = {
        from: mailboxOf(options.sender, options.sender_name),
        to,
        ...Object.fromEntries(lists),
        subject,
        [options.html ? 'html' : 'text']: message,
        headers: priority && { 'X-Priority': priority },
      };
      return tryAttached(job, file, log, (attached) =>
        http.post(`${options.base_url}/emails`, {
          bearer: options.api_key,
          // A key stands for one request, so the one without the file has another.
          headers: { 'idempotency-key': jobId(job) + (attached ? '-file' : '') },
          json: { ...mail, attachments: attached && [{ content: base64Of(attached), filename: attached.name }] },
          answers: RESEND,
          signal,
        }),
      );
    },
    async probe(_, signal) {
      const reply = await http.get(`${options.base_url}/domains`, { bearer: options.api_key, anyStatus: true, signal });
      // A key that may only send is told so, and thus is known.
      if (!reply.text.includes('restricted_api_key')) expectSuccess(reply, { answers: ANY_API });
    },
  }),
});
