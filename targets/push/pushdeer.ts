import { type Answers, contentOf, defineService, httpUrl, positional, secret, z } from '../../src/service/index.js';

/** An unknown key, or one without a device, gets the code 0 too, but no list of results. */
const PUSHDEER: Answers = {
  success: z.object({ code: z.literal(0), content: z.object({ result: z.array(z.unknown()) }) }),
  unavailable: [
    z.object({ content: z.object({ result: z.literal(false) }) }),
    z.object({ error: z.string().regex(/key|设备/i) }),
  ],
};

export default defineService({
  summary: 'Push messages through PushDeer, hosted or on your own server.',
  options: z.object({ url: httpUrl.prefault('https://api2.pushdeer.com').describe('Address of the server.') }),
  address: positional({ key: secret.describe('Push key.') }),
  example: "targets = {'phone': ['PDU1TEx4mpleK3y']}",
  open: ({ options, http }) => ({
    send(job, signal) {
      const { message } = contentOf(job);
      const form = { text: job.title || message, desp: job.title && message, type: 'text' };
      return http.post(`${options.url}/message/push`, {
        query: { pushkey: job.address.key },
        form,
        answers: PUSHDEER,
        signal,
      });
    },
  }),
});
