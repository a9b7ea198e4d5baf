import {
  type Answers,
  defineService,
  flag,
  httpUrl,
  type Job,
  markSecret,
  oneOf,
  positional,
  secret,
  text,
  truncate,
  Unverified,
  z,
} from '../../src/service/index.js';
import { dataContentOptions, dataContentReader } from '../shared/data-content.js';
import { entityEscaper } from '../shared/markup.js';
import { imageLink, tryAttached, tryWithPart } from '../shared/notification.js';
import { SEVERITY_COLORS } from '../shared/urgency.js';
import { SLACK, SlackApi } from './shared/slack-api.js';

const Posted = z.object({ channel: z.string().optional() });

/** A webhook answers `ok`, and that of a workflow JSON or nothing. */
const HOOK: Answers = { ...SLACK, success: [/^\s*(ok)?\s*$/, z.object({ ok: z.literal(true) })] };

/** mqttwarn's lists are `[channel, username, icon]`, perhaps with a token before it and `as_user` after it. */
function nameEntries(written: unknown): unknown {
  if (!Array.isArray(written)) return written;
  const as_user = typeof written.at(-1) === 'boolean' ? written.at(-1) : undefined;
  const list = as_user === undefined ? written : written.slice(0, -1);
  const [token, channel, username, icon] = list.length > 3 || /^xox/.test(list[0]) ? list : [undefined, ...list];
  return list.length > 4 ? written : { token, channel, username, icon, as_user };
}

const address = positional({
  channel: text.optional().describe('`#channel`, `@user`, an id or, with a token, an e-mail address.'),
  username: text.optional().describe('Name shown as the sender.'),
  icon: text.optional().describe('Emoji such as `:door:`, or the URL of an image.'),
  as_user: flag.optional().describe('True posts as the owner of the token.'),
  token: secret.optional().describe("Token, in place of the section's. In a list, it comes first."),
  webhook: httpUrl.transform(markSecret).optional().describe('URL of an incoming webhook, in place of a token.'),
  thread: text.optional().describe('Timestamp of the message to reply to.'),
}).refine(({ channel, webhook }) => channel || webhook, 'needs a channel or a webhook');

const options = z.object({
  token: secret.optional().describe('Token for the addresses that have none.'),
  layout: oneOf('text', 'card', 'blocks', 'workflow')
    .prefault('text')
    .describe(
      '`card` adds the title and the colour of the severity, and `blocks` does so with Block Kit. `workflow` sends title and message as `text`.',
    ),
  footer: flag.prefault(true).describe('False leaves the sender and the time off a card.'),
  mrkdwn: flag.prefault(true).describe("False shows the text as it is, without Slack's bold and italics."),
  ...dataContentOptions,
  base_url: httpUrl.prefault('https://slack.com').describe('Address of the API.'),
});

/** These three are all that it takes to keep text from mentioning or linking. */
const escapeSlack = entityEscaper(/[&<>]/g);

function compose(
  job: Job<z.output<typeof address>>,
  message: string,
  image_url: string | undefined,
  section: z.output<typeof options>,
): object {
  const { channel, username, icon = '', as_user, thread } = job.address;
  const [title, text] = [escapeSlack(truncate(job.title, 250)), truncate(message, 35_000)];
  if (section.layout === 'workflow') return { text: title ? `${title}: ${text}` : text };
  const iconField = icon ? { [icon.includes('://') ? 'icon_url' : 'icon_emoji']: icon } : {};
  const sender = { channel, username, ...iconField, as_user, thread_ts: thread };
  if (section.layout === 'text') {
    return {
      ...sender,
      text,
      mrkdwn: section.mrkdwn && undefined,
      unfurl_links: true,
      attachments: image_url && [{ image_url, fallback: title }],
    };
  }
  if (section.layout === 'blocks') {
    const type = section.mrkdwn ? 'mrkdwn' : 'plain_text';
    const blocks = [
      job.title && { type: 'header', text: { type: 'plain_text', text: truncate(title, 150), emoji: true } },
      text && { type: 'section', text: { type, text: truncate(text, 3000) } },
      image_url && { type: 'image', image_url, alt_text: 'image' },
      section.footer && { type: 'context', elements: [{ type, text: 'mqttwarn' }] },
    ].filter(Boolean);
    return { ...sender, attachments: [{ blocks, color: SEVERITY_COLORS[job.severity], fallback: title || text }] };
  }
  const footer = section.footer && { footer: 'mqttwarn', ts: Math.floor(job.time / 1000) };
  const card = { title, text, color: SEVERITY_COLORS[job.severity], image_url, ...footer };
  return { ...sender, mrkdwn: section.mrkdwn, attachments: [card] };
}

export default defineService({
  summary: 'Post messages and images to Slack.',
  notes:
    'The data key `message` replaces the text. With a token, an image is uploaded from `imageurl` (with `auth` = ' +
    '`basic` or `digest`, `user` and `password`), `imagebase64` or a binary payload. That needs the scope ' +
    '`files:write`, and a name or icon needs `chat:write.customize`.',
  options,
  address: z.preprocess(nameEntries, address),
  defaults: { timeout: '30s' },
  example: "token = xoxb-1234567890-abcdefghij\ntargets = {'general': ['#general', 'mqttwarn', ':bell:']}",
  markup: () => () => escapeSlack,
  open({ options, http, log }) {
    const readContent = dataContentReader({ options, http, log });
    const api = (token: string | undefined, signal: AbortSignal): SlackApi =>
      new SlackApi(http, options.base_url, token ?? options.token, signal);
    return {
      async send(job, signal) {
        const { webhook, token, channel = '', thread } = job.address;
        const { message, file } = await readContent(job, signal, escapeSlack);
        const post = <Result>(send: (json: object) => Promise<Result>): Promise<Result> =>
          tryWithPart('image', imageLink(job), log, (link) => send(compose(job, message, link, options)));
        if (webhook) return post((json) => http.post(webhook, { json, answers: HOOK, signal }));

        const slack = api(token, signal);
        const title = truncate(message, 250);
        const uploaded = await tryAttached(job, file, log, async (upload) => upload && slack.upload(upload, title));
        const to = /^[^#@].*@/.test(channel) ? await slack.userByEmail(channel) : channel;
        const posted = await post((json) => slack.call('chat.postMessage', { json: { ...json, channel: to } }, Posted));
        return tryWithPart('image', uploaded, log, async (id) => {
          // Sharing takes no name, only the id that posting gave.
          const json = { files: [{ id, title }], channel_id: posted.channel ?? to, thread_ts: thread };
          if (id) await slack.call('files.completeUploadExternal', { json }, z.unknown());
        });
      },
      async probe({ webhook, token }, signal) {
        if (!webhook) return api(token, signal).call('auth.test', {}, z.unknown());
        await http.get(new URL(webhook).origin, { anyStatus: true, followRedirects: false, signal });
        throw new Unverified('the server answers, but the webhook cannot be tested without sending');
      },
    };
  },
});
