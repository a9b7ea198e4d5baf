import {
  type Answers,
  defineService,
  httpUrl,
  integer,
  positional,
  secret,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { withTitle } from '../shared/notification.js';
import { asPhoneNumber, phoneNumber } from '../shared/phone-number.js';
import { ANY_API } from '../shared/reply.js';

/** Other characters need Unicode, in which one SMS holds 70 in place of 160. */
const GSM_ALPHABET = /^[\n\r -_a-~£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà€]*$/;

/** A long text goes as several SMS, each with a status of its own. */
const Parts = z.object({ messages: z.array(z.object({ status: z.coerce.number() })).min(1) });

function hasStatus(...codes: number[]): z.ZodType {
  return Parts.refine(({ messages }) => messages.some(({ status }) => codes.includes(status)));
}

const VONAGE: Answers = {
  success: Parts.refine(({ messages }) => messages.every(({ status }) => status === 0)),
  // Throttling, the login, Vonage itself, the balance, and what the account may not do yet.
  unavailable: hasStatus(1, 4, 5, 8, 9, 10, 11, 14, 15, 29, 32),
  rejected: hasStatus(2, 3, 6, 7, 12, 22, 33),
};

export default defineService({
  summary: 'Send SMS through Vonage, formerly Nexmo.',
  notes: 'The title is the first line.',
  options: z.object({
    api_key: secret.describe('Key of the API.'),
    api_secret: secret.describe('Its secret.'),
    sender: text.describe("The sender's number or name."),
    ttl: integer(20_000, 604_800_000)
      .prefault(900_000)
      .describe('Milliseconds for which Vonage tries to reach the phone.'),
    base_url: httpUrl.prefault('https://rest.nexmo.com').describe('Address of the API.'),
  }),
  address: positional({ to: phoneNumber.describe("The recipient's number.") }),
  example:
    "api_key = abcd1234\napi_secret = Ex4mpleS3cret\nsender = '+15551230000'\ntargets = {'jane': ['+15551234567']}",
  open({ options: { api_key, api_secret, sender, ttl, base_url }, http }) {
    const from = asPhoneNumber(sender)?.slice(1) ?? sender;
    return {
      send(job, signal) {
        // The ellipsis of a text that was cut is not in the alphabet, and would double its price.
        const message = truncate(withTitle(job), 1600).replace(/…$/, '.');
        const type = GSM_ALPHABET.test(message) ? undefined : 'unicode';
        const form = { api_key, api_secret, from, to: job.address.to.slice(1), ttl, type, text: message };
        return http.post(`${base_url}/sms/json`, { form, answers: VONAGE, signal });
      },
      probe: (_, signal) =>
        http.get(`${base_url}/account/get-balance`, {
          auth: { user: api_key, password: api_secret },
          answers: ANY_API,
          signal,
        }),
    };
  },
});
