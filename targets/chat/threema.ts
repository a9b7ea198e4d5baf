import {
  type Answers,
  defineService,
  httpUrl,
  positional,
  scalar,
  secret,
  text,
  truncateBytes,
  z,
} from '../../src/service/index.js';
import { withTitle } from '../shared/notification.js';
import { asPhoneNumber } from '../shared/phone-number.js';
import { ANY_API } from '../shared/reply.js';

/** A 400 is about the recipient or the kind of the gateway ID, so every message would get it. */
const GATEWAY: Answers = { success: /^[\da-f]{16}\s*$/i, unavailable: 400 };

const recipient = scalar(
  'a Threema ID, a phone number or an e-mail address',
  (written): Record<string, string> | undefined => {
    if (/^[\w*]\w{7}$/.test(written)) return { to: written };
    if (/^[^\s@]+@[^\s@]+$/.test(written)) return { email: written };
    const number = asPhoneNumber(written);
    return number === undefined ? undefined : { phone: number.slice(1) };
  },
);

export default defineService({
  summary: 'Send messages through Threema Gateway, in its basic mode.',
  notes: 'The title is the first line. In the basic mode the gateway encrypts the message, and so can read it.',
  options: z.object({
    sender: text.describe('The gateway ID, which begins with `*`.'),
    secret: secret.describe('Its secret.'),
    base_url: httpUrl.prefault('https://msgapi.threema.ch').describe('Address of the API.'),
  }),
  address: positional({ to: recipient.describe('The recipient.') }),
  example: "sender = '*MYHOUSE'\nsecret = Ex4mpleS3cret\ntargets = {'jane': ['ECHOECHO']}",
  open({ options, http }) {
    const login = { from: options.sender, secret: options.secret };
    return {
      send(job, signal) {
        const form = { ...login, ...job.address.to, text: truncateBytes(withTitle(job), 3500) };
        return http.post(`${options.base_url}/send_simple`, { form, answers: GATEWAY, signal });
      },
      probe: (_, signal) => http.get(`${options.base_url}/credits`, { query: login, answers: ANY_API, signal }),
    };
  },
});
