import {
  contentOf,
  defineService,
  httpUrl,
  integer,
  positional,
  secret,
  text,
  truncate,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { imageLink } from '../shared/notification.js';
import { expectOk } from '../shared/reply.js';
import { priorityOn } from '../shared/urgency.js';
import { FIVE_STEPS } from './shared/priorities.js';

/** Prowl's status for a spent hourly quota. */
const OVER_QUOTA = 406;

export default defineService({
  summary: 'Push messages to iOS devices through Prowl.',
  options: z.object({
    base_url: httpUrl.prefault('https://api.prowlapp.com').describe('Address of the API.'),
  }),
  address: positional({
    api_key: secret.describe('API key of the recipient.'),
    application: text.prefault('mqttwarn').describe('Name shown as the sender.'),
    provider_key: secret.optional().describe('Provider key, for a higher quota.'),
    priority: integer(-2, 2).optional().describe("Priority, in place of the rule's."),
  }),
  example: "targets = {'phone': ['0123456789abcdef0123456789abcdef01234567', 'mqttwarn']}",
  open: ({ options, http }) => ({
    async send(job, signal) {
      const { address } = job;
      const reply = await http.post(`${options.base_url}/publicapi/add`, {
        form: {
          apikey: address.api_key,
          application: truncate(address.application, 256),
          event: truncate(job.title, 1024),
          description: truncate(contentOf(job).message, 10_000),
          priority: priorityOn<number>(FIVE_STEPS, job, address.priority),
          providerkey: address.provider_key,
          url: imageLink(job),
        },
        anyStatus: true,
        signal,
      });
      if (reply.status === OVER_QUOTA) throw new Unavailable("Prowl's hourly quota is spent");
      expectOk(reply);
    },
    probe: ({ api_key }, signal) =>
      http.get(`${options.base_url}/publicapi/verify`, { query: { apikey: api_key }, signal }),
  }),
});
