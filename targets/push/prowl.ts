import {
  type Answers,
  contentOf,
  defineService,
  httpUrl,
  integer,
  positional,
  secret,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { imageLink } from '../shared/notification.js';
import { priorityOn } from '../shared/urgency.js';
import { FIVE_STEPS } from './shared/priorities.js';

const PROWL: Answers = {
  success: /<success\b/,
  // 406 is a spent hourly quota, and 409 a key that its owner has not approved yet.
  unavailable: [406, 409, /<error code="(40[169]|500)"/],
};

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
      await http.post(`${options.base_url}/publicapi/add`, {
        form: {
          apikey: address.api_key,
          application: truncate(address.application, 256),
          event: truncate(job.title, 1024),
          description: truncate(contentOf(job).message, 10_000),
          priority: priorityOn<number>(FIVE_STEPS, job, address.priority),
          providerkey: address.provider_key,
          url: imageLink(job),
        },
        answers: PROWL,
        signal,
      });
    },
    probe: ({ api_key }, signal) =>
      http.get(`${options.base_url}/publicapi/verify`, { query: { apikey: api_key }, answers: PROWL, signal }),
  }),
});
