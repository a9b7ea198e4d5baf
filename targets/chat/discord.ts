import {
  type Answers,
  contentOf,
  defineService,
  flag,
  httpUrl,
  integer,
  type Job,
  listOf,
  markSecret,
  positional,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { imageLink, tryAttached, tryWithPart } from '../shared/notification.js';
import { SEVERITY_COLORS } from '../shared/urgency.js';
import { chatMarkup, escapeChat } from './shared/mentions.js';

const SUPPRESS_NOTIFICATIONS = 1 << 12;
const Limited = z.object({ retry_after: z.number() });

const DISCORD: Answers = {
  // Servers that imitate the webhook ignore `wait`.
  success: [z.object({ id: z.string() }), 204],
  // The thread is unknown, archived or locked, or a forum needs one.
  unavailable: z.object({ code: z.literal([10_003, 50_083, 160_005, 220_001]) }),
  retryAfter: (reply) => (Limited.safeParse(reply.json).data?.retry_after ?? 0) * 1000,
};

const address = positional({
  webhook: httpUrl.transform(markSecret).describe("URL of the channel's webhook."),
  username: text.optional().describe('Name shown as the sender.'),
  avatar_url: text.optional().describe("URL of the sender's picture."),
  thread: text.optional().describe('Id of a thread in the channel.'),
  embed: flag.prefault(false).describe('True sends a card in the colour of the severity.'),
  href: text.optional().describe('Link behind the title of the card.'),
  ping: listOf(text, 0).describe('Mentions to add, such as `@everyone` or `<@&1234>`.'),
  tts: flag.prefault(false).describe('True has the message read aloud.'),
  flags: integer(0).prefault(0).describe("Discord's message flags. A priority below 0 adds the one for silence."),
});

function compose(job: Job<z.output<typeof address>>, link: string | undefined): object {
  const { username, avatar_url, embed, href, ping, tts, flags } = job.address;
  const { message } = contentOf(job);
  const image = link && { url: link };
  const silence = job.priority < 0 ? SUPPRESS_NOTIFICATIONS : 0;
  const sender = { tts, username, avatar_url, flags: flags | silence || undefined };
  const title = escapeChat(job.title);
  const mentions = ping.length > 0 ? `👉 ${ping.join(' ')}` : '';
  if (!embed) {
    const content = truncate(title ? `${title}\r\n${message}` : message, 2000 - mentions.length) + mentions;
    return { ...sender, content, embeds: image && [{ image }] };
  }
  const color = Number.parseInt(SEVERITY_COLORS[job.severity].slice(1), 16);
  const card = { title: truncate(title, 256), description: truncate(message, 4096), color, url: href, image };
  return { ...sender, content: mentions || undefined, embeds: [card] };
}

export default defineService({
  summary: 'Post messages and files to a Discord channel.',
  notes: "A binary payload goes as a file, and the rule's `image` is shown below the message.",
  options: z.object({}),
  address,
  defaults: { timeout: '30s' },
  example: "targets = {'alerts': ['https://discord.com/api/webhooks/4174216298/JHMHI8qBe7bk2ZwO5U711o3dV_js']}",
  markup: () => chatMarkup,
  open: ({ http, log }) => ({
    send: (job, signal) =>
      tryAttached(job, contentOf(job).file, log, (file) =>
        tryWithPart('image', imageLink(job), log, (link) => {
          const { webhook, thread } = job.address;
          const json = compose(job, link);
          const body = file ? { form: { payload_json: JSON.stringify(json) }, files: { 'files[0]': file } } : { json };
          // Without `wait`, a message that is not saved gives no error.
          return http.post(webhook, { ...body, query: { wait: true, thread_id: thread }, answers: DISCORD, signal });
        }),
      ),
    probe: ({ webhook }, signal) => http.get(webhook, { answers: DISCORD, signal }),
  }),
});
