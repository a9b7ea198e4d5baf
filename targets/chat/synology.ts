import { type Answers, defineService, positional, secret, text, truncate, z } from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { defuse, defusingMarkup } from '../shared/markup.js';
import { imageLink, tryWithPart, withTitle } from '../shared/notification.js';
import { basicAuth, extraHeaders, serverOptions } from '../shared/self-hosted.js';

const MAX_TEXT = 1990;

function errorIn(...codes: number[]): z.ZodType {
  return z.object({ error: codeIn('code', ...codes) });
}

const CHAT: Answers = {
  success: codeIn('success', true),
  // Chat is not running, the token is wrong, or posts come too fast.
  unavailable: errorIn(102, 105, 404, 411),
  rejected: errorIn(410),
};

export default defineService({
  summary: 'Post to a Synology Chat channel through an incoming webhook.',
  notes: "The title is the first line. The server fetches the rule's `image`, if it is an http(s) URL, and shows it.",
  options: z.object({ ...serverOptions, headers: extraHeaders }),
  address: positional({
    token: secret.describe('Token of the webhook.'),
    file_url: text.optional().describe("URL of a file to attach, in place of the rule's `image`."),
  }),
  example: "url = https://nas.example.org:5001\ntargets = {'alerts': ['Ex4mpleT0ken']}",
  defaults: { timeout: '30s' },
  markup: () => defusingMarkup,
  open: ({ options, http, log }) => ({
    send: (job, signal) =>
      tryWithPart('file', job.address.file_url ?? imageLink(job), log, (file_url) =>
        http.post(`${options.url}/webapi/entry.cgi`, {
          query: { api: 'SYNO.Chat.External', method: 'incoming', version: 2, token: job.address.token },
          form: { payload: JSON.stringify({ text: truncate(withTitle(job, defuse), MAX_TEXT), file_url }) },
          auth: basicAuth(options),
          headers: options.headers,
          answers: CHAT,
          signal,
        }),
      ),
  }),
});
