import { readFile } from 'node:fs/promises';
import {
  type Answers,
  contentOf,
  defineService,
  describeError,
  flag,
  type HttpReply,
  type HttpRequest,
  integer,
  type Job,
  jobId,
  listOf,
  markSecret,
  oneOf,
  positional,
  secret,
  text,
  truncate,
  Unavailable,
  type Upload,
  z,
} from '../../src/service/index.js';
import { hostUrl } from '../shared/host-url.js';
import { defuse, defusingMarkup } from '../shared/markup.js';
import { tryAttached, withTitle } from '../shared/notification.js';
import { ANY_API, expectJson, untilReset } from '../shared/reply.js';

const TOKEN = /^[\w-]+$/;
const tokenFile = text.transform((written) => (TOKEN.test(written) ? markSecret(written) : written));
const Created = z.object({ id: z.string() });
const MASTODON: Answers = { success: Created, retryAfter: untilReset('x-ratelimit-reset') };

const options = z.object({
  max_length: integer(100).prefault(500).describe("The server's limit for a post."),
  show_title: flag.prefault(false).describe('True puts the title before the message.'),
});

const address = positional({
  client_file: text.optional().describe('Not used.'),
  token_file: tokenFile.optional().describe('A file whose first line is the access token, or else the token itself.'),
  url: hostUrl('https').describe('Address of the server.'),
  token: secret.optional().describe('The access token, in place of `token_file`.'),
  visibility: oneOf('public', 'unlisted', 'private', 'direct').optional().describe("By default, the account's."),
  mentions: listOf(text, 0).prefault([]).describe('`@users` and `#hashtags` to add.'),
  spoiler: text.optional().describe('A content warning.'),
  sensitive: flag.prefault(false).describe('True hides media until it is clicked.'),
  language: text.optional().describe('Language code of the post.'),
}).refine(({ token, token_file }) => token ?? token_file, { path: ['token'], message: 'is missing' });

type Address = z.output<typeof address>;

async function accessToken({ token, token_file = '' }: Address): Promise<string> {
  if (token) return token;
  try {
    return (await readFile(token_file, 'utf8')).replace(/\n.*/s, '').trim();
  } catch (cause) {
    if (TOKEN.test(token_file)) return token_file;
    throw new Unavailable('cannot read the file with the token', { cause });
  }
}

/** The text gives way, so that no mention is cut. A direct post begins with its recipients. */
function statusOf(job: Job<Address>, { max_length, show_title }: z.output<typeof options>): string {
  const { mentions, visibility, spoiler = '' } = job.address;
  const leading = mentions.filter((mention) => visibility === 'direct' && mention.startsWith('@'));
  const trailing = mentions.filter((mention) => !leading.includes(mention));
  const room = max_length - spoiler.length - ['', ...mentions].join(' ').length;
  const message = show_title ? withTitle(job, defuse) : contentOf(job).message;
  return [...leading, truncate(message, Math.max(room, 1)), ...trailing].join(' ');
}

export default defineService({
  summary: 'Post to Mastodon.',
  notes:
    "Make a token that may write statuses and media under Development in the account's preferences. A binary " +
    'payload that is a picture, video or sound is attached. A retry within an hour does not post twice.',
  options,
  address,
  example: "targets = {'house': [None, 'ExampleAccessToken', 'https://mastodon.example']}",
  markup: () => defusingMarkup,
  open({ options, http, log }) {
    async function call(method: string, path: string, account: Address, request: HttpRequest): Promise<HttpReply> {
      const bearer = await accessToken(account);
      return http.request(method, `${account.url}/api/v1/${path}`, { answers: MASTODON, ...request, bearer });
    }

    async function mediaIds(
      account: Address,
      file: Upload | undefined,
      signal: AbortSignal,
    ): Promise<string[] | undefined> {
      if (!file || !/^(image|video|audio)\//.test(file.type)) return undefined;
      const request = { form: { description: file.name }, files: { file }, signal };
      return [expectJson(await call('POST', 'media', account, request), Created).id];
    }

    return {
      send: (job, signal) =>
        tryAttached(job, contentOf(job).file, log, async (file) => {
          const { visibility, sensitive, language, spoiler: spoiler_text } = job.address;
          const media_ids = await mediaIds(job.address, file, signal);
          const json = { status: statusOf(job, options), visibility, sensitive, language, spoiler_text, media_ids };
          await call('POST', 'statuses', job.address, { json, headers: { 'idempotency-key': jobId(job) }, signal });
        }),
      probe: (account, signal) =>
        call('GET', 'apps/verify_credentials', account, { answers: ANY_API, signal }).catch((error: unknown) => {
          // Older servers answer this to a valid token that may only write.
          if (!describeError(error).includes('outside the authorized scopes')) throw error;
        }),
    };
  },
});
