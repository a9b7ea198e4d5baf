import { type Answers, contentOf, defineService, httpUrl, type Upload, z } from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { htmlMarkup } from '../shared/markup.js';
import { base64Of, tryAttached } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';
import { envelopeOf, recipients, replyingMailOptions } from './shared/mail-api.js';

const BREVO: Answers = {
  success: z.object({ messageId: z.string() }),
  unavailable: codeIn('code', 'not_enough_credits', 'account_under_validation', 'permission_denied', 'unauthorized'),
};

function people(addresses: string[]): { email: string }[] | undefined {
  return addresses.length > 0 ? addresses.map((email) => ({ email })) : undefined;
}

/** Brevo takes a file only if it knows its ending. */
function attachmentOf(file: Upload): object {
  return { content: base64Of(file), name: file.name.replace(/\.(bin|webp)$/, '$&.txt') };
}

export default defineService({
  summary: 'Send e-mail through Brevo.',
  notes: 'A binary payload goes as an attachment. Replies go to the first address of `reply_to`.',
  options: replyingMailOptions.extend({
    base_url: httpUrl.prefault('https://api.brevo.com').describe('Address of the API.'),
  }),
  address: recipients,
  example: "api_key = 'xkeysib-0123456789abcdef'\nsender = house@example.org\ntargets = {'jane': ['jane@example.org']}",
  defaults: { timeout: '30s' },
  markup: ({ html }) => (html ? htmlMarkup : undefined),
  open({ options, http, log }) {
    const headers = { 'api-key': options.api_key, accept: 'application/json' };
    return {
      send(job, signal) {
        const { to, cc, bcc, subject, priority } = envelopeOf(options, job);
        const { message, file } = contentOf(job);
        const mail = {
          sender: { email: options.sender, name: options.sender_name },
          to: people(to),
          cc: people(cc),
          bcc: people(bcc),
          replyTo: people(options.reply_to)?.[0],
          subject,
          [options.html ? 'htmlContent' : 'textContent']: message,
          headers: priority && { 'X-Priority': priority },
        };
        return tryAttached(job, file, log, (attached) => {
          const json = { ...mail, attachment: attached && [attachmentOf(attached)] };
          return http.post(`${options.base_url}/v3/smtp/email`, { headers, json, answers: BREVO, signal });
        });
      },
      probe: (_, signal) => http.get(`${options.base_url}/v3/account`, { headers, answers: ANY_API, signal }),
    };
  },
});
