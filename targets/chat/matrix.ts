import {
  contentOf,
  defineService,
  describeError,
  flag,
  httpUrl,
  type Job,
  jobId,
  oneOf,
  Progress,
  positional,
  Rejected,
  secret,
  statusOf,
  text,
  truncateBytes,
  type Upload,
  z,
} from '../../src/service/index.js';
import { escapeHtml, MARKUP_OF_FORMAT } from '../shared/markup.js';
import { tryAttached } from '../shared/notification.js';
import { MatrixClient } from './shared/matrix-client.js';

/** An event holds 64 KiB in all, counted as JSON. */
const MAX_EVENT_BYTES = 60_000;
const FORBIDDEN = 403;

const address = positional({
  room: text
    .optional()
    .describe(
      '`#alias` or `!id`, which is joined, or `@user` for a direct chat. Default: every room that the account is in.',
    ),
  format: oneOf('text', 'html', 'markdown').prefault('text').describe('Markup of the message.'),
  msgtype: oneOf('text', 'notice').prefault('text').describe('A `notice` is quieter. So is a priority below 0.'),
});

async function textEvent(job: Job<z.output<typeof address>>, limit = MAX_EVENT_BYTES): Promise<object> {
  const { format, msgtype } = job.address;
  const title = truncateBytes(job.title, 1000);
  const message = truncateBytes(contentOf(job).message, limit);
  const html = format === 'markdown' ? (await import('marked')).marked(message, { async: false }).trim() : message;
  const event = {
    msgtype: job.priority < 0 ? 'm.notice' : `m.${msgtype}`,
    body: (title && `# ${title}\r\n`) + message,
    ...(format !== 'text' && {
      format: 'org.matrix.custom.html',
      formatted_body: (title && `<h1>${escapeHtml(title)}</h1>`) + html,
    }),
  };
  return Buffer.byteLength(JSON.stringify(event)) > MAX_EVENT_BYTES ? textEvent(job, Math.floor(limit * 0.8)) : event;
}

function fileEvent({ name, type, bytes }: Upload, url: string): object {
  const msgtype = type.startsWith('image/') ? 'm.image' : 'm.file';
  return { msgtype, body: name, url, info: { mimetype: type, size: bytes.length } };
}

export default defineService({
  summary: 'Send messages and files to Matrix rooms.',
  notes:
    'Messages are not end-to-end encrypted. A binary payload goes as a file, and an `mxc://` address in the ' +
    "rule's `image` as a picture.",
  options: z
    .object({
      url: httpUrl.describe('Address of the homeserver.'),
      token: secret.optional().describe('Access token.'),
      user: text.optional().describe('User to log in as, in place of a token.'),
      password: secret.optional().describe('Its password.'),
      discovery: flag
        .prefault(true)
        .describe('False does not ask an https:// server whether the homeserver is elsewhere.'),
    })
    .refine(({ token, user, password }) => token || (user && password), {
      path: ['token'],
      message: 'is missing, or else a user and a password',
    }),
  address,
  defaults: { timeout: '30s' },
  example:
    "url = https://matrix.example.org\ntoken = syt_bXF0dHdhcm4_abcdefgh\ntargets = {'home': ['#home:example.org']}",
  markup: (_options, { format }) => MARKUP_OF_FORMAT[format],
  open({ options, http, log }) {
    const client = new MatrixClient(options, http);
    const progress = new Progress();
    return {
      async send(job, signal) {
        const rooms = await client.rooms(job.address.room, signal);
        const linked = job.image.startsWith('mxc://')
          ? { msgtype: 'm.image', body: 'image', url: job.image }
          : undefined;
        const attached = await tryAttached(job, contentOf(job).file, log, async (file) =>
          file ? fileEvent(file, await client.upload(file, signal)) : linked,
        );
        const event = await textEvent(job);
        // One room that refuses must not keep the message from the others.
        await progress.track(job, rooms, async (pending) => {
          const errors: unknown[] = [];
          for (const room of pending) {
            const transaction = `${jobId(job)}.${rooms.indexOf(room)}`;
            try {
              await tryAttached(
                job,
                attached,
                log,
                async (file) => file && client.post(room, `${transaction}.file`, file, signal),
              );
              await client.post(room, transaction, event, signal);
              pending.delete(room);
            } catch (error) {
              errors.push(error);
            }
          }
          if (errors.length === 0) return;
          // Among all of an account's rooms, one that is read-only stays so.
          const isReadOnly = pending.size < rooms.length && errors.every((error) => statusOf(error) === FORBIDDEN);
          throw isReadOnly ? new Rejected(describeError(errors[0])) : errors[0];
        });
      },
      probe: (_address, signal) => client.session(signal),
      close: () => client.close(),
    };
  },
});
