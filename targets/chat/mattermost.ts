import {
  type Answers,
  contentOf,
  type Dict,
  defineService,
  flag,
  httpUrl,
  isDict,
  type Markup,
  markSecret,
  oneLine,
  parseJson,
  positional,
  str,
  text,
  toJson,
  truncate,
  Unverified,
  z,
} from '../../src/service/index.js';
import { imageLink } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';
import { chatMarkup, escapeChat } from './shared/mentions.js';

/** In a format that writes a JSON object, data stays inside its string, and is escaped when it becomes a cell. */
const tableMarkup: Markup = (before) =>
  /^\s*\{\s*"/.test(before) ? (data) => JSON.stringify(data).slice(1, -1) : chatMarkup(before);

function table(members: Dict): string {
  const rows = Object.entries(members).map(([key, value]) => {
    const shown = isDict(value) || Array.isArray(value) ? toJson(value) : str(value);
    return [key, shown].map((cell) => escapeChat(oneLine(cell)));
  });
  const [keyWidth = 0, valueWidth = 0] = [0, 1].map((column) =>
    rows.reduce((width, row) => Math.min(Math.max(width, row[column]?.length ?? 0), 120), 10),
  );
  const line = ([key = '', value = '']: string[], lead = ' '): string =>
    `|${lead}${key.padEnd(keyWidth)}  |${lead}${value.padEnd(valueWidth)} |\n`;
  const rule = line(['-'.repeat(keyWidth), '-'.repeat(valueWidth)], ':');
  return line(['key', 'value']) + rule + rows.map((row) => line(row)).join('');
}

const MATTERMOST: Answers = {
  success: /^\s*ok\s*$/,
  unavailable: /incoming_webhook\.invalid\./,
  // Newer servers give one general error for a wrong webhook and for a post that they refuse.
  failed: 400,
};

export default defineService({
  summary: 'Post messages to Mattermost through an incoming webhook.',
  options: z.object({
    tables: flag.prefault(true).describe('True shows a message that is a JSON object as a table under the title.'),
    show_title: flag.prefault(false).describe('True puts the title above any other message.'),
  }),
  address: positional({
    hook_url: httpUrl.transform(markSecret).describe('URL of the webhook.'),
    channel: text.optional().describe("Name of a channel. Default: the webhook's."),
    username: text.optional().describe('Name shown as the sender, if the server allows it.'),
    icon_url: text.optional().describe("URL of the sender's picture. Default: the rule's `image`."),
  }),
  example:
    "targets = {'town': ['https://chat.example.org/hooks/s9x9x8xywjgw9x9x8xyq', 'town-square', 'mqttwarn', None]}",
  markup: ({ tables }) => (tables ? tableMarkup : chatMarkup),
  open: ({ options, http }) => ({
    send(job, signal) {
      const { hook_url, channel, username, icon_url = imageLink(job) } = job.address;
      const title = escapeChat(oneLine(job.title));
      let { message } = contentOf(job);
      const members = options.tables ? parseJson(message) : undefined;
      if (isDict(members)) message = (title && `## ${title}\n`) + table(members);
      else if (options.show_title && title) message = `${title}\r\n${message}`;
      const json = { channel, text: truncate(message, 16_383), username, icon_url };
      return http.post(hook_url, { json, answers: MATTERMOST, signal });
    },
    async probe({ hook_url }, signal) {
      await http.get(hook_url.replace(/\/hooks\/[^/]*$/, '/api/v4/system/ping'), { answers: ANY_API, signal });
      throw new Unverified('the server answers, but the webhook cannot be tested without sending');
    },
  }),
});
