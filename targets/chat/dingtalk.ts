import { createHmac } from 'node:crypto';
import {
  type Answers,
  contentOf,
  defineService,
  flag,
  httpUrl,
  listOf,
  positional,
  secret,
  truncate,
  truncateBytes,
  z,
} from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { markdownMarkup } from '../shared/markup.js';
import { withTitle } from '../shared/notification.js';
import { phoneNumber } from '../shared/phone-number.js';

const TooFast = codeIn('errcode', 130_101, 410_100);
/** A robot that sends too fast is blocked for this long. */
const BLOCK_MS = 600_000;
const NO_KEYWORD = /keyword|关键词/i;

const DINGTALK: Answers = {
  success: codeIn('errcode', 0),
  // A busy server, a wrong token, and a signature or address that the robot's security settings refuse.
  unavailable: [
    TooFast,
    codeIn('errcode', -1, 300_001, 300_005),
    (reply) => /310000/.test(reply.text) && !NO_KEYWORD.test(reply.text),
  ],
  rejected: [NO_KEYWORD, /too long/],
  retryAfter: (reply) => (TooFast.safeParse(reply.json).success ? BLOCK_MS : undefined),
};

function signature(key: string): { timestamp: number; sign: string } {
  const timestamp = Date.now();
  return { timestamp, sign: createHmac('sha256', key).update(`${timestamp}\n${key}`).digest('base64') };
}

export default defineService({
  summary: 'Post to a DingTalk group through a custom robot.',
  notes: 'In plain text, the title is the first line. A message that lacks the keyword of its robot is a dead letter.',
  options: z.object({
    markdown: flag.prefault(false).describe('True shows the message as Markdown.'),
    base_url: httpUrl.prefault('https://oapi.dingtalk.com').describe('Address of the API.'),
  }),
  address: positional({
    token: secret.describe("The `access_token` of the robot's webhook."),
    secret: secret.optional().describe('Its secret, if it asks for signatures.'),
    mentions: listOf(phoneNumber, 0).describe('Phone numbers of the members to mention.'),
  }),
  example: "targets = {'ops': ['0123456789abcdef', 'SEC0123456789abcdef']}",
  defaults: { rate_limit: '20/1m' },
  markup: ({ markdown }) => (markdown ? markdownMarkup : undefined),
  open: ({ options, http }) => ({
    send(job, signal) {
      const { token, secret: key, mentions } = job.address;
      const cut = (whole: string): string => truncateBytes(whole, 18_000);
      const content = options.markdown
        ? {
            msgtype: 'markdown',
            markdown: { title: truncate(job.title, 250) || 'mqttwarn', text: cut(contentOf(job).message) },
          }
        : { msgtype: 'text', text: { content: cut(withTitle(job)) } };
      return http.post(`${options.base_url}/robot/send`, {
        query: { access_token: token, ...(key && signature(key)) },
        json: { ...content, at: { atMobiles: mentions.map((number) => number.slice(1)), isAtAll: false } },
        answers: DINGTALK,
        signal,
      });
    },
  }),
});
