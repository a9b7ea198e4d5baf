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
import { codeIn } from '../shared/error-codes.js';
import { imageLink } from '../shared/notification.js';
import { priorityOn } from '../shared/urgency.js';
import { FIVE_STEPS } from './shared/priorities.js';

const JOIN: Answers = { success: codeIn('success', true), unavailable: codeIn('userAuthError', true) };

export default defineService({
  summary: 'Push messages to devices through Join.',
  notes: "The rule's `image` is shown in the notification, if it is an http(s) URL.",
  options: z.object({ base_url: httpUrl.prefault('https://joinjoaomgcd.appspot.com').describe('Address of the API.') }),
  address: positional({
    api_key: secret.describe('Key of the API.'),
    device: text.prefault('group.all').describe('Id or name of a device, or a group such as `group.phone`.'),
    priority: integer(-2, 2).optional().describe("Priority, in place of the rule's."),
  }),
  example: "targets = {'phones': ['0123456789abcdef0123456789abcdef', 'group.phone']}",
  open({ options, http }) {
    const api = `${options.base_url}/_ah/api`;
    return {
      send(job, signal) {
        const { api_key: apikey, device, priority } = job.address;
        const query = {
          apikey,
          priority: priorityOn<number>(FIVE_STEPS, job, priority),
          title: truncate(job.title, 250),
          text: truncate(contentOf(job).message, 1000),
          [/^(group\.\w+|[a-z\d]{32})$/i.test(device) ? 'deviceId' : 'deviceNames']: device,
          image: imageLink(job),
        };
        return http.post(`${api}/messaging/v1/sendPush`, { query, answers: JOIN, signal });
      },
      probe: ({ api_key: apikey }, signal) =>
        http.get(`${api}/registration/v1/listDevices`, { query: { apikey }, answers: JOIN, signal }),
    };
  },
});
