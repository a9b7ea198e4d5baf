import {
  type Answers,
  contentOf,
  defineService,
  type HttpReply,
  httpUrl,
  isDict,
  oneOf,
  positional,
  secret,
  text,
  type Upload,
  z,
} from '../../src/service/index.js';
import { imageLink, tryAttached } from '../shared/notification.js';
import { ANY_API, expectJson, untilReset } from '../shared/reply.js';

const RECIPIENT_FIELDS = { device: 'device_iden', email: 'email', channel: 'channel_tag', client: 'client_iden' };

const Slot = z.object({ file_name: z.string(), file_type: z.string(), file_url: z.string(), upload_url: z.string() });

/** A type that is left out means `device`, but `None` means all devices. */
function noneIsAll(written: unknown): unknown {
  if (isDict(written) && written.recipient_type === null) return { ...written, recipient_type: 'all' };
  return Array.isArray(written) && written[2] === null ? written.with(2, 'all') : written;
}

const PUSHBULLET: Answers = {
  success: [z.object({ iden: z.string() }), Slot],
  // The month's pushes of a free account are spent, or the recipient is not known. Both give a 400.
  unavailable: /pushbullet_pro_required|device_iden|channel_tag|client_iden/,
  retryAfter: untilReset('x-ratelimit-reset'),
};

export default defineService({
  summary: 'Push notes and files through Pushbullet.',
  notes: "A binary payload is pushed as a file, and the rule's `image` as a link.",
  options: z.object({
    base_url: httpUrl.prefault('https://api.pushbullet.com').describe('Address of the API.'),
  }),
  address: z.preprocess(
    noneIsAll,
    positional({
      access_token: secret.describe('Access token of the account.'),
      recipient: text.optional().describe('Who gets the push. Default: all devices.'),
      recipient_type: oneOf('device', 'email', 'channel', 'client', 'all')
        .prefault('device')
        .describe('What `recipient` is.'),
    }),
  ),
  example: "targets = {'me': {'access_token': 'o.a6FJVAA0LVJKrT8k', 'recipient': 'ujpah72o0sjAoRtnM0jc'}}",
  open({ options, http, log }) {
    function call(path: string, token: string, json: unknown, signal: AbortSignal): Promise<HttpReply> {
      const request = { headers: { 'access-token': token }, json, answers: PUSHBULLET, signal };
      return http.request(json ? 'POST' : 'GET', `${options.base_url}/v2/${path}`, request);
    }

    async function upload(file: Upload, token: string, signal: AbortSignal): Promise<object> {
      const reply = await call('upload-request', token, { file_name: file.name, file_type: file.type }, signal);
      const { upload_url, ...stored } = expectJson(reply, Slot);
      await http.post(upload_url, { files: { file }, answers: ANY_API, signal });
      return { type: 'file', ...stored, image_url: file.type.startsWith('image/') ? stored.file_url : undefined };
    }

    return {
      send(job, signal) {
        const { access_token: token, recipient, recipient_type: type } = job.address;
        const { message, file } = contentOf(job);
        const url = imageLink(job);
        const to = type !== 'all' && recipient ? { [RECIPIENT_FIELDS[type]]: recipient } : {};
        return tryAttached(job, file, log, async (attachment) => {
          const kind = attachment ? await upload(attachment, token, signal) : { type: url ? 'link' : 'note', url };
          await call('pushes', token, { ...kind, title: job.title, body: message, ...to }, signal);
        });
      },
      probe: ({ access_token }, signal) => call('users/me', access_token, undefined, signal),
    };
  },
});
