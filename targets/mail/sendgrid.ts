import { type Answers, contentOf, defineService, httpUrl, text, z } from '../../src/service/index.js';
import { htmlMarkup } from '../shared/markup.js';
import { base64Of, tryAttached } from '../shared/notification.js';
import { ANY_API, untilReset } from '../shared/reply.js';
import { envelopeOf, mailOptions, recipients } from './shared/mail-api.js';

function people(addresses: string[]): { email: string }[] | undefined {
  return addresses.length > 0 ? addresses.map((email) => ({ email })) : undefined;
}

const SENDGRID: Answers = {
  success: 202,
  unavailable: /credits exceeded|messaging limits/i,
  retryAfter: untilReset('x-ratelimit-reset'),
};

export default defineService({
  summary: 'Send e-mail through SendGrid.',
  notes: 'A binary payload goes as an attachment.',
  options: mailOptions.extend({
    template: text.optional().describe('Id of a dynamic template.'),
    template_data: z.record(z.string(), text).prefault({}).describe('Values for the template.'),
    base_url: httpUrl.prefault('https://api.sendgrid.com').describe('Address of the API.'),
  }),
  address: recipients,
  example: "api_key = 'SG.example.key'\nsender = house@example.org\ntargets = {'jane': ['jane@example.org']}",
  markup: ({ html }) => (html ? htmlMarkup : undefined),
  open: ({ options, http, log }) => ({
    send(job, signal) {
      const { to, cc, bcc, subject, priority } = envelopeOf(options, job);
      const { message, file } = contentOf(job);
      const dynamic_template_data = options.template && options.template_data;
      const json = {
        personalizations: [{ to: people(to), cc: people(cc), bcc: people(bcc), dynamic_template_data }],
        from: { email: options.sender, name: options.sender_name },
        subject,
        content: [{ type: options.html ? 'text/html' : 'text/plain', value: message }],
        template_id: options.template,
        headers: priority && { 'X-Priority': priority },
      };
      return tryAttached(job, file, log, (attached) => {
        const attachments = attached && [
          { content: base64Of(attached), filename: attached.name, type: attached.type, disposition: 'attachment' },
        ];
        const request = { bearer: options.api_key, json: { ...json, attachments }, answers: SENDGRID, signal };
        return http.post(`${options.base_url}/v3/mail/send`, request);
      });
    },
    probe: (_, signal) =>
      http.get(`${options.base_url}/v3/scopes`, { bearer: options.api_key, answers: ANY_API, signal }),
  }),
});
