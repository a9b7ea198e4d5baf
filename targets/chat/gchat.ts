import {
  type Answers,
  defineService,
  httpUrl,
  positional,
  secret,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { defuse, defusingMarkup } from '../shared/markup.js';
import { imageLink, tryAttached, withTitle } from '../shared/notification.js';

const GOOGLE_CHAT: Answers = {
  success: z.object({ name: z.string() }),
  // A wrong key or token gives a 400.
  unavailable: /API key|\btoken\b/i,
};

export default defineService({
  summary: 'Post to a Google Chat space through a webhook.',
  notes: "The title is the first line, and the rule's `image` is shown below the text.",
  options: z.object({ base_url: httpUrl.prefault('https://chat.googleapis.com').describe('Address of the API.') }),
  address: positional({
    space: text.describe("The part after `spaces/` in the webhook's URL."),
    key: secret.describe('Its `key`.'),
    token: secret.describe('Its `token`.'),
    thread: text.optional().describe('Any name. Messages with the same one form a thread.'),
  }),
  example: "targets = {'ops': ['AAAAbCdEfGh', 'AIzaSyExampleKey', 'ExampleToken']}",
  markup: () => defusingMarkup,
  open: ({ options, http, log }) => ({
    send(job, signal) {
      const { space, key, token, thread } = job.address;
      return tryAttached(job, imageLink(job), log, (imageUrl) =>
        http.post(`${options.base_url}/v1/spaces/${encodeURIComponent(space)}/messages`, {
          query: { token, key, messageReplyOption: thread && 'REPLY_MESSAGE_FALLBACK_TO_NEW_THREAD' },
          json: {
            text: truncate(withTitle(job, defuse), 4000),
            thread: thread && { thread_key: thread },
            cardsV2: imageUrl && [{ cardId: 'image', card: { sections: [{ widgets: [{ image: { imageUrl } }] }] } }],
          },
          answers: GOOGLE_CHAT,
          signal,
        }),
      );
    },
  }),
});
