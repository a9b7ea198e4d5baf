import {
  type Answers,
  contentOf,
  defineService,
  flag,
  httpUrl,
  integer,
  positional,
  secret,
  templated,
  z,
} from '../../src/service/index.js';
import { markdownMarkup } from '../shared/markup.js';
import { imageLink, optionalLink } from '../shared/notification.js';
import { expectComplaint } from '../shared/reply.js';
import { priorityOn } from '../shared/urgency.js';

const GOTIFY: Answers = { success: z.object({ id: z.number() }) };

export default defineService({
  summary: 'Push messages to a Gotify server.',
  notes: "The rule's `image` is shown in the notification, if it is an http(s) URL.",
  options: z.object({
    url: httpUrl.describe('Address of the server.'),
  }),
  address: positional({
    token: secret.describe('Application token.'),
    priority: integer(0, 10).optional().describe("Priority, in place of the rule's."),
    markdown: flag.prefault(false).describe('True shows the message as Markdown.'),
    click: templated.optional().describe('URL that a tap on the notification opens.'),
  }),
  example: "url = https://gotify.example.org\ntargets = {'phone': ['AbCdEf123']}",
  markup: (_options, { markdown }) => (markdown ? markdownMarkup : undefined),
  open: ({ options, http, log }) => ({
    send(job, signal) {
      const { token, priority, markdown, click } = job.address;
      const bigImageUrl = imageLink(job);
      const url = optionalLink(click, job, log);
      const notification = { click: url && { url }, bigImageUrl };
      const extras = {
        ...(markdown && { 'client::display': { contentType: 'text/markdown' } }),
        ...((url || bigImageUrl) && { 'client::notification': notification }),
      };
      return http.post(`${options.url}/message`, {
        headers: { 'x-gotify-key': token },
        json: {
          priority: priorityOn([0, 3, 5, 8, 10], job, priority),
          title: job.title,
          message: contentOf(job).message,
          extras: Object.keys(extras).length > 0 ? extras : undefined,
        },
        answers: GOTIFY,
        signal,
      });
    },
    // An application token can only post, and a post without a message is never stored.
    async probe({ token }, signal) {
      const request = { headers: { 'x-gotify-key': token }, json: {}, anyStatus: true, signal };
      expectComplaint(await http.post(`${options.url}/message`, request), /message.*required/i);
    },
  }),
});
