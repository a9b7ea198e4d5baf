import { type Answers, defineService, httpUrl, positional, secret, truncateBytes, z } from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { withTitle } from '../shared/notification.js';
import { phoneNumber } from '../shared/phone-number.js';

/** A 422 also says that the account has no phone with the sender's number. */
const HTTPSMS: Answers = {
  success: codeIn('status', 'success'),
  unavailable: z.object({ data: z.object({ from: z.array(z.string()) }) }),
};

export default defineService({
  summary: 'Send SMS from your own Android phone through httpSMS.',
  notes: 'The title is the first line. A message is delivered when httpSMS has queued it for the phone.',
  options: z.object({
    api_key: secret.describe('Key of the API.'),
    sender: phoneNumber.describe('Number of the phone that sends.'),
    base_url: httpUrl.prefault('https://api.httpsms.com').describe('Address of the API.'),
  }),
  address: positional({ to: phoneNumber.describe("The recipient's number.") }),
  example: "api_key = Ex4mpleK3y\nsender = '+15551230000'\ntargets = {'jane': ['+15551234567']}",
  open({ options, http }) {
    const access = { headers: { 'x-api-key': options.api_key }, answers: HTTPSMS };
    return {
      send(job, signal) {
        const json = { from: options.sender, to: job.address.to, content: truncateBytes(withTitle(job), 2048) };
        return http.post(`${options.base_url}/v1/messages/send`, { ...access, json, signal });
      },
      probe: (_, signal) => http.get(`${options.base_url}/v1/users/me`, { ...access, signal }),
    };
  },
});
