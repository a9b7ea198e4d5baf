import {
  type Answers,
  defineService,
  httpUrl,
  positional,
  secret,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { withTitle } from '../shared/notification.js';

/** The API says all by its status: 402 for too many messages, and 403 for a wrong key. */
const FREE: Answers = { success: 200 };

export default defineService({
  summary: 'Send SMS to your own Free Mobile line.',
  notes: 'The title is the first line.',
  options: z.object({ base_url: httpUrl.prefault('https://smsapi.free-mobile.fr').describe('Address of the API.') }),
  address: positional({
    user: text.describe('Login of the subscriber.'),
    key: secret.describe('Key of the option "Notifications par SMS".'),
  }),
  example: "targets = {'me': ['12345678', 'Ex4mpleK3y']}",
  open: ({ options, http }) => ({
    send(job, signal) {
      const json = JSON.stringify({
        user: job.address.user,
        pass: job.address.key,
        msg: truncate(withTitle(job), 999),
      });
      // The API names no encoding, and ASCII is right in any.
      const body = json.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
      return http.post(`${options.base_url}/sendmsg`, {
        headers: { 'content-type': 'application/json' },
        body,
        answers: FREE,
        signal,
      });
    },
  }),
});
