import {
  type Answers,
  defineService,
  expectSuccess,
  httpUrl,
  type Job,
  jobId,
  positional,
  secret,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { tryWithPart, withTitle } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';

const LINE: Answers = { success: z.object({ sentMessages: z.array(z.unknown()) }) };
const CONFLICT = 409;

/** LINE takes each key once, and wants it in the shape of a UUID. */
function retryKey(job: Job<unknown>, hasImage: boolean): string {
  return (jobId(job).slice(1) + Number(hasImage)).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export default defineService({
  summary: 'Push messages to LINE users and groups through the Messaging API.',
  notes:
    "The title is the first line. The rule's `image` is shown, if it is an https:// URL. LINE drops the repeat of a " +
    'message whose answer was lost.',
  options: z.object({
    token: secret.describe('Access token of the channel.'),
    base_url: httpUrl.prefault('https://api.line.me').describe('Address of the API.'),
  }),
  address: positional({ to: text.describe('Id of a user, group or room.') }),
  example: "token = 'Ex4mple/T0ken='\ntargets = {'jane': ['U0123456789abcdef0123456789abcdef']}",
  open: ({ options: { token: bearer, base_url }, http, log }) => ({
    send: (job, signal) =>
      tryWithPart('image', /^https:/i.test(job.image) ? job.image : undefined, log, async (image) => {
        const messages = [
          { type: 'text', text: truncate(withTitle(job), 5000), sender: { name: 'mqttwarn' } },
          ...(image ? [{ type: 'image', originalContentUrl: image, previewImageUrl: image }] : []),
        ];
        const headers = { 'x-line-retry-key': retryKey(job, image !== undefined) };
        const request = {
          bearer,
          headers,
          json: { to: job.address.to, messages },
          answers: LINE,
          anyStatus: true,
          signal,
        };
        const reply = await http.post(`${base_url}/v2/bot/message/push`, request);
        const isRepeat = reply.status === CONFLICT && reply.header('x-line-accepted-request-id');
        if (!isRepeat) expectSuccess(reply, request);
      }),
    probe: (_, signal) => http.get(`${base_url}/v2/bot/info`, { bearer, answers: ANY_API, signal }),
  }),
});
