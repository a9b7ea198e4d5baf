import { type Answers, contentOf, defineService, httpUrl, text } from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { htmlMarkup } from '../shared/markup.js';
import { base64Of, tryAttached } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';
import { envelopeOf, mailboxOf, recipients, replyingMailOptions } from './shared/mail-api.js';

const POSTMARK: Answers = {
  success: codeIn('ErrorCode', 0),
  // The token, maintenance, the sender's signature, the credits, and an account that awaits approval.
  unavailable: codeIn('ErrorCode', 10, 100, 400, 401, 405, 412, 413),
};

export default defineService({
  summary: 'Send e-mail through Postmark.',
  notes: '`api_key` is the token of a server. A binary payload goes as an attachment.',
  options: replyingMailOptions.extend({
    stream: text.optional().describe("Id of the message stream. By default, the server's transactional one."),
    base_url: httpUrl.prefault('https://api.postmarkapp.com').describe('Address of the API.'),
  }),
  address: recipients,
  example:
    "api_key = '01234567-89ab-cdef-0123-456789abcdef'\nsender = house@example.org\ntargets = {'jane': ['jane@example.org']}",
  defaults: { timeout: '30s' },
  markup: ({ html }) => (html ? htmlMarkup : undefined),
  open({ options, http, log }) {
    const headers = { 'x-postmark-server-token': options.api_key, accept: 'application/json' };
    return {
      send(job, signal) {
        const { to, cc, bcc, subject, priority } = envelopeOf(options, job);
        const { message, file } = contentOf(job);
        const mail = {
          From: mailboxOf(options.sender, options.sender_name),
          To: to.join(','),
          Cc: cc.join(',') || undefined,
          Bcc: bcc.join(',') || undefined,
          ReplyTo: options.reply_to.join(',') || undefined,
          Subject: subject,
          [options.html ? 'HtmlBody' : 'TextBody']: message,
          Headers: priority && [{ Name: 'X-Priority', Value: priority }],
          MessageStream: options.stream,
        };
        return tryAttached(job, file, log, (attached) => {
          const Attachments = attached && [
            { Name: attached.name, Content: base64Of(attached), ContentType: attached.type },
          ];
          return http.post(`${options.base_url}/email`, {
            headers,
            json: { ...mail, Attachments },
            answers: POSTMARK,
            signal,
          });
        });
      },
      probe: (_, signal) => http.get(`${options.base_url}/server`, { headers, answers: ANY_API, signal }),
    };
  },
});
