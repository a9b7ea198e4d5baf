import { type Answers, contentOf, defineService, httpUrl, text, z } from '../../src/service/index.js';
import { htmlMarkup } from '../shared/markup.js';
import { base64Of, tryAttached } from '../shared/notification.js';
import { envelopeOf, mailboxOf, recipients, replyingMailOptions } from './shared/mail-api.js';

const SMTP2GO: Answers = {
  success: z.object({ data: z.object({ succeeded: z.number().min(1) }) }),
  unavailable: /E_ApiResponseCodes\.\w*(PERMISSION|API_KEY|NOT_VERIFIED)/,
  rejected: /NON_VALIDATING_IN_PAYLOAD/,
  // Every other fault is a 400 too, whether of the account or of the mail.
  failed: 400,
};

export default defineService({
  summary: 'Send e-mail through SMTP2GO.',
  notes: 'A binary payload goes as an attachment.',
  options: replyingMailOptions.extend({
    headers: z.record(z.string(), text).prefault({}).describe('Further headers of the mail.'),
    base_url: httpUrl.prefault('https://api.smtp2go.com').describe('Address of the API.'),
  }),
  address: recipients,
  example: "api_key = 'api-0123456789ABCDEF'\nsender = house@example.org\ntargets = {'jane': ['jane@example.org']}",
  defaults: { timeout: '30s' },
  markup: ({ html }) => (html ? htmlMarkup : undefined),
  open: ({ options, http, log }) => ({
    send(job, signal) {
      const { to, cc, bcc, subject, priority } = envelopeOf(options, job);
      const { message, file } = contentOf(job);
      const headers = Object.entries({
        'Reply-To': options.reply_to.join(','),
        'X-Priority': priority,
        ...options.headers,
      });
      const custom_headers = headers.flatMap(([header, value]) => (value ? [{ header, value }] : []));
      const lists = Object.entries({ cc, bcc, custom_headers }).filter(([, list]) => list.length > 0);
      const mail = {
        api_key: options.api_key,
        sender: mailboxOf(options.sender, options.sender_name),
        to,
        ...Object.fromEntries(lists),
        subject,
        [options.html ? 'html_body' : 'text_body']: message,
      };
      return tryAttached(job, file, log, (attached) => {
        const attachments = attached && [
          { filename: attached.name, fileblob: base64Of(attached), mimetype: attached.type },
        ];
        return http.post(`${options.base_url}/v3/email/send`, {
          json: { ...mail, attachments },
          answers: SMTP2GO,
          signal,
        });
      });
    },
  }),
});
