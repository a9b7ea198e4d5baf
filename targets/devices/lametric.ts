import {
  type Answers,
  defineService,
  integer,
  oneOf,
  positional,
  type Severity,
  secret,
  text,
  truncate,
  Unverified,
  z,
} from '../../src/service/index.js';
import { hostUrl } from '../shared/host-url.js';
import { withTitle } from '../shared/notification.js';
import { ANY_API } from '../shared/reply.js';
import { priorityOn } from '../shared/urgency.js';

const ICONS: Record<Severity, string> = { info: 'i620', success: 'i9182', warning: 'i9183', failure: 'i9184' };
const LIFETIME_MS = 120_000;

const CLOCK: Answers = {
  success: z.object({ success: z.object({}) }),
  // While its screen saver is on, the clock takes only critical notifications.
  failed: /priority 'critical'/,
};

const address = positional({
  url: hostUrl('http').describe('The clock, with its port 8080, or the push URL of an indicator app.'),
  key: secret.describe("The clock's API key, or the app's access token."),
  sound: text.optional().describe('Id of a sound, such as `cat` or `alarm3`.'),
  icon: text.optional().describe("Id of an icon, such as `i120`. By default, the severity's."),
  priority: oneOf('info', 'warning', 'critical').optional().describe("Priority, in place of the rule's."),
  icon_type: oneOf('none', 'info', 'alert').prefault('none').describe('Sign shown before the notification.'),
  cycles: integer(0).prefault(1).describe('How often the text is shown. 0 shows it until it is dismissed.'),
  user: text.prefault('dev').describe("User of the clock's API."),
});

function isApp({ url }: z.output<typeof address>): boolean {
  return url.includes('/widget/update/');
}

export default defineService({
  summary: 'Show notifications on a LaMetric clock.',
  notes: 'The title goes before the message. An indicator app shows only the text and the icon.',
  options: z.object({}),
  address,
  example: "targets = {'kitchen': ['192.168.1.30:8080', '0123456789abcdef', 'notification']}",
  open: ({ http }) => ({
    send(job, signal) {
      const { url, key, sound, icon = ICONS[job.severity], priority, icon_type, cycles, user } = job.address;
      const frame = { icon, text: truncate(withTitle(job), 1000) };
      if (isApp(job.address)) {
        const json = { frames: [{ ...frame, index: 0 }] };
        return http.post(url, {
          headers: { 'x-access-token': key, accept: 'application/json' },
          json,
          answers: ANY_API,
          signal,
        });
      }
      const category = sound?.startsWith('alarm') ? 'alarms' : 'notifications';
      return http.post(`${url}/api/v2/device/notifications`, {
        auth: { user, password: key },
        json: {
          priority: priorityOn(['info', 'info', 'info', 'warning', 'critical'], job, priority),
          icon_type,
          lifetime: LIFETIME_MS,
          model: { cycles, frames: [frame], sound: sound && { category, id: sound, repeat: 1 } },
        },
        answers: CLOCK,
        signal,
      });
    },
    async probe(clock, signal) {
      if (isApp(clock)) throw new Unverified('an app cannot be tested without sending');
      await http.get(`${clock.url}/api/v2/device`, {
        auth: { user: clock.user, password: clock.key },
        answers: ANY_API,
        signal,
      });
    },
  }),
});
