import { createHmac } from 'node:crypto';
import { type Answers, defineService, httpUrl, positional, secret, truncateBytes, z } from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { defuse, defusingMarkup } from '../shared/markup.js';
import { withTitle } from '../shared/notification.js';

const FEISHU: Answers = {
  success: [codeIn('code', 0), codeIn('StatusCode', 0)],
  // Too many messages, a wrong token, and a signature or address that the bot's security settings refuse.
  unavailable: codeIn('code', 11_232, 19_001, 19_021, 19_022),
  // The message lacks the bot's keyword.
  rejected: codeIn('code', 19_024),
};

/** Time and secret are the key, and what is signed is empty. */
function signature(key: string): { timestamp: string; sign: string } {
  const timestamp = String(Math.floor(Date.now() / 1000));
  return { timestamp, sign: createHmac('sha256', `${timestamp}\n${key}`).digest('base64') };
}

export default defineService({
  summary: 'Post to a Feishu or Lark group through a custom bot.',
  notes: 'The title is the first line. For Lark, set `base_url` to `https://open.larksuite.com`.',
  options: z.object({ base_url: httpUrl.prefault('https://open.feishu.cn').describe('Address of the API.') }),
  address: positional({
    token: secret.describe("The end of the bot's webhook."),
    secret: secret.optional().describe('Its secret, if it asks for signatures.'),
  }),
  example: "targets = {'ops': ['01234567-89ab-cdef-0123-456789abcdef']}",
  markup: () => defusingMarkup,
  open: ({ options, http }) => ({
    send(job, signal) {
      const { token, secret: key } = job.address;
      const content = { text: truncateBytes(withTitle(job, defuse), 18_000) };
      return http.post(`${options.base_url}/open-apis/bot/v2/hook/${encodeURIComponent(token)}`, {
        json: { msg_type: 'text', content, ...(key && signature(key)) },
        answers: FEISHU,
        signal,
      });
    },
  }),
});
