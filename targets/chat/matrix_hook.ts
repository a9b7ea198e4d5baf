import {
  type Answers,
  contentOf,
  defineService,
  httpUrl,
  type Job,
  markSecret,
  oneOf,
  positional,
  text,
  truncateBytes,
  z,
} from '../../src/service/index.js';
import { MARKDOWN_TO_HTML, TEXT_TO_HTML } from '../shared/conversions.js';
import { entityEscaper, escapeHtml, MARKUP_OF_FORMAT } from '../shared/markup.js';
import { SEVERITY_COLORS } from '../shared/urgency.js';

/** An event of 64 KiB may hold the text twice. */
const MAX_MESSAGE_BYTES = 24_000;

/** Hookshot lets each webhook choose the body of its reply, so any that is no web page will do. */
const BRIDGE: Answers = { success: (reply) => !z.object({ success: z.literal(false) }).safeParse(reply.json).success };

const escapeSlack = entityEscaper(/[&<>]/g);

const address = positional({
  webhook: httpUrl.transform(markSecret).describe("URL of the room's webhook."),
  bridge: oneOf('hookshot', 'matrix', 'slack')
    .prefault('hookshot')
    .describe('`matrix` and `slack` are the two kinds of request that matrix-appservice-webhooks takes.'),
  username: text.prefault('mqttwarn').describe('Name shown as the sender.'),
  format: oneOf('text', 'html', 'markdown')
    .prefault('text')
    .describe("Markup of the message. For `slack`, `markdown` is Slack's own."),
});

async function compose(job: Job<z.output<typeof address>>): Promise<object> {
  const { bridge, username, format } = job.address;
  const [title, message] = [truncateBytes(job.title, 1000), truncateBytes(contentOf(job).message, MAX_MESSAGE_BYTES)];
  if (bridge === 'slack') {
    const card = { title: escapeSlack(title), text: escapeSlack(message), color: SEVERITY_COLORS[job.severity] };
    return {
      username,
      mrkdwn: format === 'markdown',
      attachments: [{ ...card, ts: Math.floor(job.time / 1000), footer: 'mqttwarn' }],
    };
  }
  const plain = title ? `${title}\r\n${message}` : message;
  const formatted = format !== 'text';
  const body = format === 'markdown' ? await MARKDOWN_TO_HTML.convert(message) : message;
  const html = formatted ? (title && `<h1>${escapeHtml(title)}</h1>`) + body : await TEXT_TO_HTML.convert(plain);
  if (bridge === 'hookshot') return { username, text: plain, html };
  return { displayName: username, format: formatted ? 'html' : 'plain', text: formatted ? html : plain };
}

export default defineService({
  summary: 'Post to a Matrix room through a webhook bridge, such as Hookshot.',
  options: z.object({}),
  address,
  example: "targets = {'home': ['https://hookshot.example.org/webhook/Ex4mpleT0ken']}",
  markup: (_options, { bridge, format }) => (bridge === 'slack' ? undefined : MARKUP_OF_FORMAT[format]),
  open: ({ http }) => ({
    send: async (job, signal) => http.post(job.address.webhook, { json: await compose(job), answers: BRIDGE, signal }),
  }),
});
