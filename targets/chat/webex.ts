import {
  type Answers,
  contentOf,
  defineService,
  flag,
  httpUrl,
  positional,
  secret,
  text,
  truncateBytes,
  Unverified,
  z,
} from '../../src/service/index.js';
import { imageLink, tryAttached, withTitle } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';
import { chatMarkup, escapeChat } from './shared/mentions.js';

const MAX_TEXT_BYTES = 7439;
const POSTED: Answers = { success: z.object({ id: z.string() }) };

export default defineService({
  summary: 'Post to Webex spaces, as a bot or through an incoming webhook.',
  notes: "The title is the first line. A bot sends a binary payload or the rule's `image` as a file.",
  options: z.object({
    markdown: flag.prefault(true).describe('False sends plain text.'),
    base_url: httpUrl.prefault('https://webexapis.com').describe('Address of the API.'),
  }),
  address: positional({
    token: secret.describe("The bot's access token, or without a `room` the end of a webhook's URL."),
    room: text.optional().describe('Id of a space, or the e-mail address of a person.'),
  }),
  example: "targets = {'ops': ['Ex4mpleB0tT0ken', 'Y2lzY29zcGFyazovL3VzL1JPT00vZXhhbXBsZQ']}",
  defaults: { timeout: '30s' },
  markup: ({ markdown }) => (markdown ? chatMarkup : undefined),
  open: ({ options: { markdown, base_url }, http, log }) => ({
    send(job, signal) {
      const { token, room } = job.address;
      const content = {
        [markdown ? 'markdown' : 'text']: truncateBytes(
          withTitle(job, markdown ? escapeChat : undefined),
          MAX_TEXT_BYTES,
        ),
      };
      if (!room) {
        return http.post(`${base_url}/v1/webhooks/incoming/${encodeURIComponent(token)}`, {
          json: content,
          answers: ANY_API,
          signal,
        });
      }
      const fields = { [room.includes('@') ? 'toPersonEmail' : 'roomId']: room, ...content };
      return tryAttached(job, contentOf(job).file ?? imageLink(job), log, (file) => {
        const body =
          typeof file === 'object'
            ? { form: fields, files: { files: file } }
            : { json: { ...fields, files: file && [file] } };
        return http.post(`${base_url}/v1/messages`, { ...body, bearer: token, answers: POSTED, signal });
      });
    },
    async probe({ token, room }, signal) {
      if (!room) throw new Unverified('a webhook cannot be tested without sending');
      await http.get(`${base_url}/v1/people/me`, { bearer: token, answers: POSTED, signal });
    },
  }),
});
