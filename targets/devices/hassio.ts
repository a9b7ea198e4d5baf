import {
  type Answers,
  contentOf,
  defineService,
  expectSuccess,
  httpUrl,
  type Job,
  jobId,
  positional,
  scalar,
  secret,
  text,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { markdownMarkup } from '../shared/markup.js';
import { imageLink } from '../shared/notification.js';
import { expectJson } from '../shared/reply.js';
import { priorityOn } from '../shared/urgency.js';

const PERSISTENT = 'persistent_notification/create';

/** Home Assistant can ban an address after a few wrong tokens. */
const LOGIN_PAUSE_MS = 15 * 60_000;

const HOME_ASSISTANT: Answers = {
  success: z.array(z.unknown()),
  // A 400 does not say what is wrong.
  failed: 400,
  retryAfter: ({ status }) => (status === 401 ? LOGIN_PAUSE_MS : undefined),
};

const Actions = z.array(z.object({ domain: z.string(), services: z.record(z.string(), z.unknown()) }));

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

/** The actions on an entity take `entity_id` where others take `target`, and speech has no title. */
function fitToAction(action: string, call: Record<string, unknown>): object {
  const isSpeech = action.startsWith('tts/');
  if (!isSpeech && action !== 'notify/send_message') return call;
  const { title, target, targets, ...rest } = call;
  const entities = [target ?? targets ?? []].flat();
  // `tts.speak` acts on the engine, and has a field of its own for the speakers.
  const players = entities.filter((id) => action === 'tts/speak' && String(id).startsWith('media_player.'));
  const others = entities.filter((id) => !players.includes(id));
  return {
    title: isSpeech ? undefined : title,
    entity_id: others.length > 0 ? others : undefined,
    media_player_entity_id: players.length > 0 ? players : undefined,
    ...rest,
  };
}

export default defineService({
  summary: 'Notify through Home Assistant, or call any of its actions with a title and message.',
  notes:
    "For `notify.mobile_app_…`, the rule's `image` is shown, and its priority or severity sets the urgency. " +
    'For `tts.…` and `notify.send_message`, a `target` is the entity. A wrong token is tried every 15 minutes.',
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
  open({ options: { url, token: bearer }, http }) {
    /** An action is missing until its integration has loaded, which after a restart can take minutes. */
    async function requireAction(action: string, signal: AbortSignal): Promise<void> {
      const reply = await http.get(`${url}/api/services`, { bearer, answers: HOME_ASSISTANT, signal });
      const known = expectJson(reply, Actions).flatMap(({ domain, services }) =>
        Object.keys(services).map((name) => `${domain}/${name}`),
      );
      if (known.includes(action.toLowerCase())) return;
      throw new Unavailable(`Home Assistant has no action ${action.replace('/', '.')}`);
    }

    return {
      async send(job, signal) {
        const { action, fields, notification_id } = job.address;
        const json = fitToAction(action, {
          title: job.title,
          message: contentOf(job).message,
          notification_id: action === PERSISTENT ? (notification_id ?? jobId(job)) : undefined,
          data: action.startsWith('notify/mobile_app_') ? companionData(job) : undefined,
          ...fields,
        });
        const request = { bearer, json, answers: HOME_ASSISTANT, anyStatus: true, signal };
        const reply = await http.post(`${url}/api/services/${action}`, request);
        if (reply.status === 400) await requireAction(action, signal);
        expectSuccess(reply, request);
      },
      probe: ({ action }, signal) => requireAction(action, signal),
    };
  },
});
