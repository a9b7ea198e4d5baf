import { defineService, httpUrl, positional, Rejected, secret, text, toJson, z } from '../../src/service/index.js';
import { timeIfLate } from './shared/lateness.js';

const refusal = z.object({ success: z.literal(false), message: z.string().catch('no reason given') });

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
      if (/[,:]/.test(job.message)) throw new Rejected('the message is not a single number');
      const late = timeIfLate(job);
      const time = late && Math.floor(late.getTime() / 1000);
      const query = { apikey, node, json: toJson({ [input]: job.message.trim() }), time };
      const reply = await http.get(`${url}/input/post.json`, { query, signal });
      const reason = refusal.safeParse(reply.json).data?.message ?? /^"?Error: (.*)/.exec(reply.text)?.[1];
      if (reason) throw new Rejected(`Emoncms refused the value: ${reason}`);
    },
    probe: (_, signal) => http.get(`${url}/input/list.json`, { query: { apikey }, signal }),
  }),
});
