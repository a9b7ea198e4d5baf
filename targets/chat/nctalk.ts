import { type Answers, defineService, positional, secret, text, truncate, z } from '../../src/service/index.js';
import { defuse, defusingMarkup } from '../shared/markup.js';
import { withTitle } from '../shared/notification.js';
import { extraHeaders, serverOptions } from '../shared/self-hosted.js';

const TALK: Answers = {
  success: [201, z.object({ ocs: z.object({ meta: z.object({ status: z.literal('ok') }) }) })],
  // The conversation's lobby is on.
  unavailable: 412,
};

export default defineService({
  summary: 'Post to Nextcloud Talk conversations.',
  notes: 'The title is the first line. A priority below 0 posts without notifying anyone.',
  options: z.object({
    url: serverOptions.url,
    user: text.describe('The user who posts.'),
    password: secret.describe('An app password of that user.'),
    headers: extraHeaders,
  }),
  // Whoever knows the token of a public conversation can join it.
  address: positional({ room: secret.describe("The token at the end of the conversation's URL.") }),
  example:
    "url = https://cloud.example.org\nuser = mqttwarn\npassword = 'app-password'\ntargets = {'family': ['a1b2c3d4']}",
  markup: () => defusingMarkup,
  open({ options: { url, user, password, headers }, http }) {
    const api = `${url}/ocs/v2.php/apps/spreed/api`;
    const access = {
      auth: { user, password },
      headers: { 'ocs-apirequest': 'true', accept: 'application/json', ...headers },
      answers: TALK,
    };
    return {
      send(job, signal) {
        const json = { message: truncate(withTitle(job, defuse), 32_000), silent: job.priority < 0 || undefined };
        return http.post(`${api}/v1/chat/${encodeURIComponent(job.address.room)}`, { ...access, json, signal });
      },
      probe: ({ room }, signal) => http.get(`${api}/v4/room/${encodeURIComponent(room)}`, { ...access, signal }),
    };
  },
});
