import { type Answers, contentOf, defineService, httpUrl, text, z } from '../../src/service/index.js';
import { htmlMarkup } from '../shared/markup.js';
import { tryAttached } from '../shared/notification.js';
import { expectComplaint } from '../shared/reply.js';
import { envelopeOf, mailboxOf, mailOptions, recipients } from './shared/mail-api.js';

function prefixed(prefix: string, fields: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [prefix + name, value]));
}

const MAILGUN: Answers = {
  success: z.object({ id: z.string() }),
  // 420 is the limit on recipients, which names its end in the text.
  unavailable: [420, /not allowed to send|limit exceeded|test purposes only/i],
  retryAfter: ({ text }) => Date.parse(/try again after ([^"]+)/.exec(text)?.[1] ?? '') - Date.now(),
};

export default defineService({
  summary: 'Send e-mail through Mailgun.',
  notes: 'A binary payload goes as an attachment. For the EU, set `base_url` to `https://api.eu.mailgun.net`.',
  options: mailOptions.extend({
    domain: text.optional().describe("The sending domain. By default, the sender's."),
    headers: z.record(z.string(), text).prefault({}).describe('Further headers of the mail.'),
    variables: z.record(z.string(), text).prefault({}).describe("Values for Mailgun's events and webhooks."),
    base_url: httpUrl.prefault('https://api.mailgun.net').describe('Address of the API.'),
  }),
  address: recipients,
  example: "api_key = 'key-0123456789abcdef'\nsender = house@mg.example.org\ntargets = {'jane': ['jane@example.org']}",
  markup: ({ html }) => (html ? htmlMarkup : undefined),
  open({ options, http, log }) {
    const domain = options.domain ?? options.sender.replace(/.*@/, '');
    const url = `${options.base_url}/v3/${encodeURIComponent(domain)}/messages`;
    const auth = { user: 'api', password: options.api_key };
    return {
      send(job, signal) {
        const { to, cc, bcc, subject, priority } = envelopeOf(options, job);
        const { message, file } = contentOf(job);
        const form = {
          from: mailboxOf(options.sender, options.sender_name),
          to: to.join(','),
          cc: cc.join(',') || undefined,
          bcc: bcc.join(',') || undefined,
          subject,
          [options.html ? 'html' : 'text']: message,
          'o:skip-verification': 'False',
          'h:X-Priority': priority,
          ...prefixed('h:', options.headers),
          ...prefixed('v:', options.variables),
        };
        return tryAttached(job, file, log, (attached) =>
          http.post(url, { auth, form, files: attached && { 'attachment[0]': attached }, answers: MAILGUN, signal }),
        );
      },
      // A sending key may do nothing else, and a mail without sender and recipient goes nowhere.
      async probe(_, signal) {
        expectComplaint(await http.post(url, { auth, form: {}, anyStatus: true, signal }), /missing|parameter/i);
      },
    };
  },
});
