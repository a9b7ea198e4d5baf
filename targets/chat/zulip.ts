import {
  type Answers,
  contentOf,
  defineService,
  httpUrl,
  type Job,
  oneLine,
  positional,
  secret,
  text,
  truncate,
  type Upload,
  z,
} from '../../src/service/index.js';
import { isInCode, keepInCode } from '../shared/markup.js';
import { imageLink, tryAttached } from '../shared/notification.js';
import { expectJson } from '../shared/reply.js';

const MAX_CONTENT = 10_000;
/** Newer servers say `url`, and have deprecated `uri`. */
const uploaded = z.union([z.object({ url: z.string() }), z.object({ uri: z.string() })]);

/** Zulip's Markdown knows entities, but no backslash escapes. Its mentions are written with asterisks. */
function escapeZulip(text: string): string {
  return text.replace(/[*`~[$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

const ZULIP: Answers = {
  success: z.object({ result: z.literal('success') }),
  unavailable: z.object({ code: z.literal(['STREAM_DOES_NOT_EXIST', 'INVALID_API_KEY', 'RATE_LIMIT_HIT']) }),
  // One code covers a bad message, an unknown user and a missing right, and its text is translated.
  failed: z.object({ code: z.literal('BAD_REQUEST') }),
};

export default defineService({
  summary: 'Post to Zulip channels, or write to its users.',
  notes: "The message is Markdown. A binary payload or the rule's `image` is shown below it.",
  options: z.object({
    url: httpUrl.describe('Address of the organization.'),
    email: text.describe('E-mail address of the bot.'),
    api_key: secret.describe('Its API key.'),
  }),
  address: positional({
    to: text.prefault('general').describe("Name of a channel, or a user's e-mail address."),
    topic: text.optional().describe('Topic in the channel. By default, the title.'),
  }),
  example:
    "url = https://example.zulipchat.com\nemail = house-bot@example.zulipchat.com\napi_key = 'ExampleApiKey'\n" +
    "targets = {'ops': ['ops', 'Alerts']}",
  markup: () => (before) => (isInCode(before) ? keepInCode : escapeZulip),
  open({ options, http, log }) {
    const api = `${options.url}/api/v1`;
    const auth = { user: options.email, password: options.api_key };

    async function upload(file: Upload, signal: AbortSignal): Promise<string> {
      const reply = await http.post(`${api}/user_uploads`, { auth, files: { file }, answers: ZULIP, signal });
      const stored = expectJson(reply, uploaded);
      return 'url' in stored ? stored.url : stored.uri;
    }

    /** A link to the job's file or image, which Zulip shows as a preview. */
    function mediaLink(job: Job<unknown>, signal: AbortSignal): Promise<string> {
      return tryAttached(job, contentOf(job).file, log, async (file) => {
        if (file) return `\n[${file.name}](${await upload(file, signal)})`;
        const image = URL.parse(imageLink(job) ?? '')?.href.replaceAll(')', '%29');
        return image ? `\n[image](${image})` : '';
      });
    }

    return {
      async send(job, signal) {
        const { to, topic = job.title } = job.address;
        const link = await mediaLink(job, signal);
        const form = {
          type: /^[^\s@]+@\S+$/.test(to) ? 'private' : 'stream',
          to,
          subject: truncate(oneLine(topic), 60),
          content: truncate(contentOf(job).message, Math.max(MAX_CONTENT - link.length, 1)) + link,
        };
        await http.post(`${api}/messages`, { auth, form, answers: ZULIP, signal });
      },
      probe: (_, signal) => http.get(`${api}/users/me`, { auth, answers: ZULIP, signal }),
    };
  },
});
