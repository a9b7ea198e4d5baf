import {
  contentOf,
  defineService,
  httpUrl,
  type Job,
  jobId,
  positional,
  scalar,
  secret,
  text,
  z,
} from '../../src/service/index.js';
import { markdownMarkup } from '../shared/markup.js';
import { imageLink } from '../shared/notification.js';
import { priorityOn } from '../shared/urgency.js';

const PERSISTENT = 'persistent_notification/create';

const action = scalar('an action such as notify.mobile_app_phone', (written) => {
  const [, domain = 'notify', name] = /^(?:([\w-]+)\.)?([\w-]+)$/.exec(written) ?? [];
  return name && `${domain}/${name}`;
});

/** The picture and urgency, as the companion apps for Android and iOS read them. */
function companionData(job: Job<unknown>): object | undefined {
  const level = priorityOn(['passive', 'passive', 'active', 'time-sensitive', 'critical'], job);
  const image = job.image.startsWith('/') ? job.image : imageLink(job);
  if (level === 'active') return image ? { image } : undefined;
  return { image, push: { 'interruption-level': level }, ...(level !== 'passive' && { priority: 'high', ttl: 0 }) };
}

export default defineService({
  summary: 'Notify through Home Assistant, or call any of its actions with a title and message.',
  notes: "For `notify.mobile_app_…`, the rule's `image` is shown, and its priority or severity sets the urgency.",
  options: z.object({
    url: httpUrl.describe('Address of Home Assistant.'),
    token: secret.describe('A long-lived access token.'),
  }),
  address: positional({
    action: action.prefault('persistent_notification.create').describe('What to call. A bare name is one of `notify`.'),
    fields: z.record(z.string(), z.json()).optional().describe('Further fields of the call, such as `target`.'),
    notification_id: text.optional().describe('Makes each persistent notification replace the one before.'),
  }),
  example:
    "url = http://homeassistant.local:8123\ntoken = 'eyJhbGciOi.example.token'\n" +
    "targets = {'sidebar': [], 'phone': ['notify.mobile_app_phone']}",
  markup: (_, { action }) => (action === PERSISTENT ? markdownMarkup : undefined),
  open: ({ options: { url, token: bearer }, http }) => ({
    send(job, signal) {
      const { action, fields, notification_id } = job.address;
      const json = {
        title: job.title,
        message: contentOf(job).message,
        notification_id: action === PERSISTENT ? (notification_id ?? jobId(job)) : undefined,
        data: action.startsWith('notify/mobile_app_') ? companionData(job) : undefined,
        ...fields,
      };
      return http.post(`${url}/api/services/${action}`, { bearer, json, signal });
    },
    probe: (_, signal) => http.get(`${url}/api/`, { bearer, signal }),
  }),
});
