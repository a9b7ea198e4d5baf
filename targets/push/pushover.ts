import {
  type Answers,
  classify,
  defineService,
  type Fields,
  flag,
  httpUrl,
  integer,
  type Job,
  positional,
  Rejected,
  secret,
  text,
  truncate,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { dataContentOptions, dataContentReader, dataText } from '../shared/data-content.js';
import { escapeHtml, htmlMarkup } from '../shared/markup.js';
import { imageLink, tryAttached } from '../shared/notification.js';
import { priorityOn } from '../shared/urgency.js';
import { orEnvironment } from './shared/environment.js';
import { FIVE_STEPS } from './shared/priorities.js';
import { encryptForm } from './shared/pushover-encryption.js';

const MAX_IMAGE_BYTES = 5 * 2 ** 20;
/** An emergency repeats until it is acknowledged, so only a priority starts one, and no severity. */
const NO_EMERGENCY = [-2, -1, 0, 1, 1] as const;

const options = z.object({
  callback: text.optional().describe('URL that Pushover calls when an emergency is acknowledged.'),
  api_retry: orEnvironment('PUSHOVER_API_RETRY', integer(0).prefault(60)).describe(
    'Seconds between repeats of an emergency, at least 30. `PUSHOVER_API_RETRY` also sets it.',
  ),
  api_expire: orEnvironment('PUSHOVER_API_EXPIRE', integer(0).prefault(3600)).describe(
    'Seconds for which an emergency repeats, at most 10800. `PUSHOVER_API_EXPIRE` also sets it.',
  ),
  encryption_key: secret
    .refine((key) => /^[\da-f]{64}$/i.test(key), 'must be 64 hexadecimal digits')
    .optional()
    .describe('Key for end-to-end encryption of the texts and the link. An image is not encrypted.'),
  ...dataContentOptions,
  base_url: httpUrl.prefault('https://api.pushover.net').describe('Address of the API.'),
});

const address = positional({
  user_key: orEnvironment('PUSHOVER_USER', secret).describe('User or group key. Default: `PUSHOVER_USER`.'),
  app_token: orEnvironment('PUSHOVER_TOKEN', secret).describe('Application token. Default: `PUSHOVER_TOKEN`.'),
  sound: text.optional().describe('Name of a sound.'),
  devices: text.optional().describe('Names of devices, apart by commas. Default: all.'),
  priority: integer(-2, 2).optional().describe("Priority, in place of the rule's."),
  html: flag.prefault(false).describe('True shows the message as HTML.'),
  url: text.optional().describe("A link to show below the message. Default: the rule's `image`."),
  url_title: text.optional().describe('Text of that link.'),
});

/** Pushover asks for this pause after a server error or a lost connection. */
const OUTAGE_PAUSE_MS = 5000;
/** It blocks an address that keeps sending what it refuses. */
const REFUSAL_PAUSE_MS = 60_000;

const PUSHOVER: Answers = {
  success: z.object({ status: z.literal(1) }),
  // A wrong key is a 400 like any other, told apart by the field that it names.
  unavailable: /"(token|user|device)" ?:/,
  retryAfter: (reply) => {
    if (reply.header('retry-after')) return undefined;
    if (reply.status >= 500) return OUTAGE_PAUSE_MS;
    return reply.status === 400 || reply.status === 429 ? REFUSAL_PAUSE_MS : undefined;
  },
};

function pauseIfUnreachable(cause: unknown): never {
  if (cause instanceof Unavailable || classify(cause) !== 'unavailable') throw cause;
  throw new Unavailable('cannot reach Pushover', { cause, retryAfter: OUTAGE_PAUSE_MS });
}

function settings(job: Job<z.output<typeof address>>, section: z.output<typeof options>): Fields {
  const { address } = job;
  const given = (name: string): string | undefined => (section.use_data ? dataText(job.data, name) : undefined);
  const seconds = (name: string): number | undefined => integer(0).safeParse(given(name)).data;
  const url = given('url') ?? address.url ?? imageLink(job);
  const urlTitle = given('url_title') ?? address.url_title;
  return {
    priority: priorityOn<number>(job.priority === 0 ? NO_EMERGENCY : FIVE_STEPS, job, address.priority),
    retry: Math.max(seconds('retry') ?? section.api_retry, 30),
    expire: Math.min(seconds('expire') ?? section.api_expire, 10_800),
    sound: address.sound || undefined,
    device: address.devices || undefined,
    callback: section.callback,
    html: (flag.safeParse(given('html')).data ?? address.html) ? 1 : undefined,
    url: url && url.length <= 512 ? url : undefined,
    url_title: urlTitle && truncate(urlTitle, 100),
  };
}

export default defineService({
  summary: 'Push messages and images through Pushover.',
  notes:
    'The data keys `message`, `html`, `url`, `url_title`, `retry` and `expire` are passed on. An image comes from ' +
    '`imageurl` (with `auth` = `basic` or `digest`, `user` and `password`), `imagebase64` or a binary payload.',
  options,
  address,
  defaults: { timeout: '30s' },
  example: "targets = {'phone': ['uQiRzpo4DXghDmr9QzzfQu27cmVRsG', 'azGDORePK8gMaC0QOYAMyEEuzJnyUi', 'siren']}",
  markup: (_options, { html }) => (html ? htmlMarkup : undefined),
  open({ options, http, log }) {
    const readContent = dataContentReader({ options, http, log });
    return {
      async send(job, signal) {
        const { user_key: user, app_token: token, html } = job.address;
        const { message, file } = await readContent(job, signal, html ? escapeHtml : String);
        const form = { token, user, title: truncate(job.title, 250), message: truncate(message, 1024) };
        await tryAttached(job, file, log, async (attachment) => {
          if (attachment && (!attachment.type.startsWith('image/') || attachment.bytes.length > MAX_IMAGE_BYTES)) {
            throw new Rejected('Pushover takes only images of up to 5 MiB');
          }
          const plain = { ...form, ...settings(job, options) };
          const key = options.encryption_key;
          const request = { form: key ? encryptForm(plain, key) : plain, files: attachment && { attachment } };
          await http.post(`${options.base_url}/1/messages.json`, { ...request, answers: PUSHOVER, signal });
        }).catch(pauseIfUnreachable);
      },
      async probe({ user_key: user, app_token: token }, signal) {
        const request = { form: { token, user }, answers: PUSHOVER, signal };
        await http.post(`${options.base_url}/1/users/validate.json`, request);
      },
    };
  },
});
