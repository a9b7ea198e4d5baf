import {
  type Answers,
  contentOf,
  defineService,
  duration,
  positional,
  secret,
  text,
  z,
} from '../../src/service/index.js';
import { hostUrl } from '../shared/host-url.js';
import { basicAuth } from '../shared/self-hosted.js';

/** Kodi refuses a shorter time. */
const SHORTEST_DISPLAY_MS = 1500;
const ICON_OF_SEVERITY = { info: '', success: '', warning: 'warning', failure: 'error' };
const LABEL_TAG = /\[(?=\/?(B|I|CR|COLOR|LIGHT|TABS|UPPERCASE|LOWERCASE|CAPITALIZE)\b)|\$(?=[A-Z]+\[)/g;

const INVALID_PARAMS = -32_602;

const KODI: Answers = {
  success: z.object({ result: z.string() }),
  rejected: z.object({ error: z.object({ code: z.literal(INVALID_PARAMS) }) }),
};

const address = positional({
  host: hostUrl('http').describe("`host:port` of Kodi's web server, or its URL."),
  user: text.optional().describe('User of the web server.'),
  password: secret.optional().describe('Its password.'),
});

/** Kodi's labels have no escape, so a space of no width breaks up their tags. */
function escapeLabel(text: string): string {
  return text.replace(LABEL_TAG, '$&\u200b');
}

export default defineService({
  summary: 'Show pop-ups on Kodi.',
  notes: "The icon is the rule's `image`, or else follows its severity.",
  options: z.object({ duration: duration.prefault('10s').describe('Time on screen.') }),
  address,
  example: "targets = {'lounge': ['192.168.1.40:8080', 'kodi', 's3cret']}",
  markup: () => () => escapeLabel,
  open({ options, http }) {
    async function call(
      kodi: z.output<typeof address>,
      method: string,
      params: object,
      signal: AbortSignal,
    ): Promise<void> {
      const json = { jsonrpc: '2.0', method, params, id: 1 };
      await http.post(`${kodi.host}/jsonrpc`, { json, auth: basicAuth(kodi), answers: KODI, signal });
    }
    return {
      send(job, signal) {
        const params = {
          title: escapeLabel(job.title),
          message: contentOf(job).message,
          image: job.image || ICON_OF_SEVERITY[job.severity],
          displaytime: Math.max(Math.round(options.duration), SHORTEST_DISPLAY_MS),
        };
        return call(job.address, 'GUI.ShowNotification', params, signal);
      },
      probe: (kodi, signal) => call(kodi, 'JSONRPC.Ping', {}, signal),
    };
  },
});
