import {
  type Answers,
  defineService,
  httpUrl,
  positional,
  Rejected,
  secret,
  text,
  toJson,
  z,
} from '../../src/service/index.js';
import { UNFILLED } from '../shared/reading.js';
import { timeIfLate } from './shared/lateness.js';

/** Errors come with status 200, in words that differ between releases. */
const EMONCMS: Answers = {
  success: [/^\s*"?ok"?\s*$/, z.object({ success: z.literal(true) })],
  unavailable: /connect to (database|redis)|API key|username or password/i,
  rejected: /Format error|not numeric|valid JSON|invalid JSON/i,
  // A key that may only read gives this.
  failed: 406,
};

export default defineService({
  summary: 'Log numbers as inputs of an Emoncms server.',
  notes: 'The message is the value. One that had to wait carries the time at which it arrived.',
  options: z.object({
    url: httpUrl.describe('Address of the server, with its folder.'),
    apikey: secret.describe('The read and write API key.'),
  }),
  address: positional({
    node: text.describe('Number or name of the node.'),
    input: text.describe('Name of the input.'),
  }),
  example: "url = https://emoncms.example.org/emoncms\napikey = '0123456789abcdef'\ntargets = {'usage': [1, 'usage']}",
  open: ({ options: { url, apikey }, http }) => ({
    async send(job, signal) {
      const { node, input } = job.address;
      // Emoncms may split the text at these, quoted or not, which would let a payload set other inputs.
      if (job.unfilled) throw UNFILLED;
      if (/[,:]/.test(job.message)) throw new Rejected('the message is not a single number');
      const late = timeIfLate(job);
      const time = late && Math.floor(late.getTime() / 1000);
      const query = { apikey, node, json: toJson({ [input]: job.message.trim() }), time };
      await http.get(`${url}/input/post.json`, { query, answers: EMONCMS, signal });
    },
    probe: (_, signal) =>
      http.get(`${url}/input/list.json`, { query: { apikey }, answers: { success: z.array(z.unknown()) }, signal }),
  }),
});
