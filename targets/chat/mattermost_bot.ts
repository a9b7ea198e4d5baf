import {
  type Answers,
  contentOf,
  defineService,
  httpUrl,
  positional,
  secret,
  text,
  truncate,
  type Upload,
  z,
} from '../../src/service/index.js';
import { tryAttached, withTitle } from '../shared/notification.js';
import { chatMarkup, escapeChat } from './shared/mentions.js';

const Identified = z.object({ id: z.string() });
const Uploaded = z.object({ file_infos: z.tuple([Identified]) });
const MATTERMOST: Answers = { success: Identified };

const address = positional({
  channel: text.describe('Id of a channel, or `#` and its name.'),
  team: text.optional().describe('Name of the team, which the name of a channel needs.'),
}).refine(({ channel, team }) => team || !channel.startsWith('#'), 'needs a team for the name of a channel');

export default defineService({
  summary: 'Post messages and files to Mattermost as a bot.',
  notes: 'The title is the first line. A binary payload goes as a file.',
  options: z.object({
    url: httpUrl.describe('Address of the server.'),
    token: secret.describe('Access token of the bot.'),
  }),
  address,
  defaults: { timeout: '30s' },
  example: "url = https://chat.example.org\ntoken = s9x9x8xywjgw9x9x8xyq\ntargets = {'alerts': ['#alerts', 'house']}",
  markup: () => chatMarkup,
  open({ options, http, log }) {
    const [api, bearer] = [`${options.url}/api/v4`, options.token];
    const channelIds = new Map<string, string>();

    async function idOf(place: z.output<typeof address>, signal: AbortSignal): Promise<string> {
      const { channel, team = '' } = place;
      const known = channel.startsWith('#') ? channelIds.get(`${team}${channel}`) : channel;
      if (known) return known;
      const path = `teams/name/${encodeURIComponent(team)}/channels/name/${encodeURIComponent(channel.slice(1))}`;
      const { id } = Identified.parse((await http.get(`${api}/${path}`, { bearer, answers: MATTERMOST, signal })).json);
      channelIds.set(`${team}${channel}`, id);
      return id;
    }

    async function upload(files: Upload, channel_id: string, signal: AbortSignal): Promise<string[]> {
      const request = { bearer, form: { channel_id }, files: { files }, answers: { success: Uploaded }, signal };
      return Uploaded.parse((await http.post(`${api}/files`, request)).json).file_infos.map(({ id }) => id);
    }

    return {
      async send(job, signal) {
        const channel_id = await idOf(job.address, signal);
        const file_ids = await tryAttached(
          job,
          contentOf(job).file,
          log,
          async (file) => file && upload(file, channel_id, signal),
        );
        const json = { channel_id, message: truncate(withTitle(job, escapeChat), 16_383), file_ids };
        await http.post(`${api}/posts`, { bearer, json, answers: MATTERMOST, signal }).catch((error: unknown) => {
          // A channel that is made anew keeps its name, but not its id.
          channelIds.clear();
          throw error;
        });
      },
      probe: async (place, signal) =>
        http.get(`${api}/channels/${encodeURIComponent(await idOf(place, signal))}`, {
          bearer,
          answers: MATTERMOST,
          signal,
        }),
    };
  },
});
