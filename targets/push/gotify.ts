import {
  contentOf,
  defineService,
  fillUrl,
  flag,
  httpUrl,
  integer,
  positional,
  secret,
  templated,
  z,
} from '../../src/service/index.js';
import { markdownMarkup } from '../shared/markup.js';
import { imageLink } from '../shared/notification.js';
import { priorityOn } from '../shared/urgency.js';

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
  open: ({ options, http }) => ({
    send(job, signal) {
      const { token, priority, markdown, click } = job.address;
      const bigImageUrl = imageLink(job);
      const notification = { click: click && { url: fillUrl(click, job.data) }, bigImageUrl };
      const extras = {
        ...(markdown && { 'client::display': { contentType: 'text/markdown' } }),
        ...((click || bigImageUrl) && { 'client::notification': notification }),
      };
      return http.post(`${options.url}/message`, {
        headers: { 'x-gotify-key': token },
        json: {
          priority: priorityOn([0, 3, 5, 8, 10], job, priority),
          title: job.title,
          message: contentOf(job).message,
          extras: Object.keys(extras).length > 0 ? extras : undefined,
        },
        signal,
      });
    },
    // An application token can only post, so the check stops at the server.
    probe: (_address, signal) => http.get(`${options.url}/health`, { signal }),
  }),
});
