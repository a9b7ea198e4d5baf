import { defineService, httpUrl, positional, secret, z } from '../../src/service/index.js';
import { ANY_API } from '../shared/reply.js';

export default defineService({
  summary: 'Notify Amazon Echo devices through the Notify Me skill.',
  notes: 'The skill is reported to take five notifications in five minutes; `rate_limit = 5/5m` keeps to that.',
  options: z.object({ base_url: httpUrl.prefault('https://api.notifymyecho.com').describe('Address of the API.') }),
  address: positional({ access_code: secret.describe('The code that the skill sent by e-mail.') }),
  example: "targets = {'echo': ['amzn1.ask.account.ABCDEF']}",
  open: ({ options, http }) => ({
    send: ({ address, message }, signal) =>
      http.post(`${options.base_url}/v1/NotifyMe`, {
        json: { notification: message, accessCode: address.access_code },
        answers: ANY_API,
        signal,
      }),
  }),
});
