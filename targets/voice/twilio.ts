import {
  type Answers,
  contentOf,
  defineService,
  type Fields,
  flag,
  httpUrl,
  type Job,
  type Markup,
  oneOf,
  positional,
  secret,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { defuse, escapeHtml } from '../shared/markup.js';
import { imageLink, tryWithPart, withTitle } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';

const address = positional({
  account_sid: text.describe('SID of the account.'),
  auth_token: secret.describe('Its token, or the secret of `api_key`.'),
  from: text.describe('Your number, short code or sender name. For WhatsApp, `whatsapp:+…`.'),
  to: text.describe('Number of the recipient, with `+` and the country code. For WhatsApp, `whatsapp:+…`.'),
  api_key: text.optional().describe('SID of an API key to sign in with.'),
});

type Address = z.output<typeof address>;

/** Data stays text in a format that is TwiML, and cannot make any other look like TwiML. */
const callMarkup: Markup = (before) => (before.trimStart().startsWith('<') ? escapeHtml : defuse);

/** Only a format can give TwiML: from a publisher, it could dial any number. */
function twiml(job: Job<Address>, text: string): string {
  if (job.formatted && /^\s*<(\?xml|Response)\b/.test(job.message)) return job.message;
  return `<Response><Say>${escapeHtml(truncate(text, 600))}</Say></Response>`;
}

const TWILIO: Answers = {
  success: z.object({ sid: z.string() }),
  // A rate, queue or daily limit is reached, or the account may not use this sender, region or recipient yet.
  unavailable: z.object({
    code: z.literal([14_107, 21_611, 30_001, 21_210, 21_212, 21_606, 21_659, 21_215, 21_408, 21_219, 21_608, 63_038]),
  }),
};

export default defineService({
  summary: 'Send SMS or WhatsApp messages, or make calls, through Twilio.',
  notes:
    "A call speaks the message, unless the rule's format is TwiML. WhatsApp shows the rule's `image`. " +
    "If Twilio's answer is lost on the way, the message is sent, and billed, again.",
  options: z.object({
    method: oneOf('sms', 'call').prefault('sms').describe('Whether to write or to call.'),
    show_title: flag.prefault(false).describe('True puts the title before the message.'),
    base_url: httpUrl.prefault('https://api.twilio.com').describe('Address of the API.'),
  }),
  address,
  example: "targets = {'jane': ['AC0123456789abcdef', 'auth-token', '+15105551234', '+12125551234']}",
  markup: ({ method }) => (method === 'call' ? callMarkup : undefined),
  open({ options, http, log }) {
    function call(
      method: string,
      resource: string,
      account: Address,
      signal: AbortSignal,
      form?: Fields,
    ): Promise<unknown> {
      const url = `${options.base_url}/2010-04-01/Accounts/${encodeURIComponent(account.account_sid)}/${resource}`;
      const auth = { user: account.api_key ?? account.account_sid, password: account.auth_token };
      return http.request(method, url, { auth, form, answers: form ? TWILIO : ANY_API, signal });
    }
    return {
      send(job, signal) {
        const parties = { From: job.address.from, To: job.address.to };
        const text = options.show_title ? withTitle(job) : contentOf(job).message;
        if (options.method === 'call') {
          return call('POST', 'Calls.json', job.address, signal, { ...parties, Twiml: twiml(job, text) });
        }
        return tryWithPart('image', parties.To.startsWith('whatsapp:') ? imageLink(job) : undefined, log, (MediaUrl) =>
          call('POST', 'Messages.json', job.address, signal, { ...parties, Body: truncate(text, 1600), MediaUrl }),
        );
      },
      probe: (account, signal) => call('GET', 'Messages.json?PageSize=1', account, signal),
    };
  },
});
