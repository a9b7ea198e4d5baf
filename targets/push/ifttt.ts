import {
  type Answers,
  contentOf,
  defineService,
  flag,
  httpUrl,
  listOf,
  positional,
  secret,
  text,
  z,
} from '../../src/service/index.js';

const IFTTT: Answers = { success: /^\s*Congratulations|\bfired\b/i };

export default defineService({
  summary: 'Trigger IFTTT applets through webhooks.',
  notes: 'The message is `value1`. Webhooks need a paid IFTTT plan.',
  options: z.object({
    detailed: flag.prefault(false).describe('True sends title, message and severity as `value1` to `value3`, in JSON.'),
    base_url: httpUrl.prefault('https://maker.ifttt.com').describe('Address of the API.'),
  }),
  address: positional({
    key: secret.describe('Webhook key of the account.'),
    event: text.describe('Name of the event.'),
    values: z.record(z.string(), text).optional().describe('A dictionary of further, fixed values.'),
    without: listOf(text, 0).describe('Names of values to leave out.'),
  }),
  example: "targets = {'warn': ['dK3y0123456789abcdefgh', 'mqtt_warning']}",
  open: ({ options, http }) => ({
    send(job, signal) {
      const { key, event, values, without } = job.address;
      const { message } = contentOf(job);
      const own = options.detailed ? { value1: job.title, value2: message, value3: job.severity } : { value1: message };
      const fields = Object.fromEntries(
        Object.entries({ ...own, ...values }).filter(([name]) => !without.includes(name)),
      );
      const url = `${options.base_url}/trigger/${encodeURIComponent(event)}/with/key/${encodeURIComponent(key)}`;
      return http.post(url, { ...(options.detailed ? { json: fields } : { form: fields }), answers: IFTTT, signal });
    },
  }),
});
