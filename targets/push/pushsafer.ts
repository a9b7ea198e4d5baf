import {
  type Answers,
  contentOf,
  defineService,
  flag,
  httpUrl,
  integer,
  isDict,
  positional,
  secret,
  text,
  truncate,
  type Upload,
  z,
} from '../../src/service/index.js';
import { base64Of, imageLink, tryAttached } from '../shared/notification.js';
import { priorityOn, SEVERITY_COLORS } from '../shared/urgency.js';
import { orEnvironment } from './shared/environment.js';
import { FIVE_STEPS } from './shared/priorities.js';

/** mqttwarn's manual spells these three differently from its code. */
const SPELLINGS = new Map([
  ['answeroptions', 'answer_options'],
  ['answerforce', 'answer_force'],
  ['confirm', 'confirm_repeat'],
]);

/** Empty text stands for a value that is left out. */
function normalize(written: unknown): unknown {
  const orNone = (value: unknown): unknown => (value === '' ? null : value);
  if (!isDict(written)) return Array.isArray(written) ? written.map(orNone) : written;
  return Object.fromEntries(Object.entries(written).map(([key, value]) => [SPELLINGS.get(key) ?? key, orNone(value)]));
}

const address = positional({
  private_key: orEnvironment('PUSHSAFER_TOKEN', secret).describe('Private or alias key. Default: `PUSHSAFER_TOKEN`.'),
  device: text.optional().describe('Devices or groups, apart by `|`.'),
  icon: integer(0).optional().describe('Number of an icon.'),
  sound: integer(0).optional().describe('Number of a sound.'),
  vibration: integer(0, 3).optional().describe('How often to vibrate.'),
  url: text.optional().describe("A link to show. Default: the rule's `image`."),
  url_title: text.optional().describe('Text of that link.'),
  time_to_live: integer(0).optional().describe('Minutes until the message is removed.'),
  priority: integer(-2, 2).optional().describe("Priority, in place of the rule's."),
  retry: integer(0).optional().describe('Seconds between repeats.'),
  expire: integer(0).optional().describe('Seconds for which to repeat.'),
  answer: flag.transform(Number).optional().describe('1 lets the recipient answer.'),
  answer_options: text.optional().describe('Answers to offer, apart by `|`.'),
  answer_force: flag.transform(Number).optional().describe('1 demands an answer.'),
  confirm_repeat: integer(0).optional().describe('Seconds between repeats until the message is confirmed.'),
  colored: flag.prefault(false).describe('True colours the icon also when the severity is `info`.'),
});

/** Errors come with a 2xx status too. */
const PUSHSAFER: Answers = {
  success: z.object({ status: z.literal([1, '1']) }),
  unavailable: z.object({ error: z.string().regex(/key|api calls|device|group/i) }),
};

function dataUrl(file: Upload | undefined): string | undefined {
  if (!file?.type.startsWith('image/')) return undefined;
  return `data:${file.type};base64,${base64Of(file)}`;
}

export default defineService({
  summary: 'Push messages and images through Pushsafer.',
  options: z.object({
    base_url: httpUrl.prefault('https://www.pushsafer.com').describe('Address of the API.'),
  }),
  address: z.preprocess(normalize, address),
  example: "targets = {'phone': {'private_key': '3SAz1a2iTYsh19eXIMiO', 'device': '52', 'sound': 2}}",
  open: ({ options, http, log }) => ({
    async send(job, signal) {
      const { address, severity } = job;
      const { message, file } = contentOf(job);
      const form = {
        k: address.private_key,
        t: truncate(job.title, 255),
        m: truncate(message, 4096),
        d: address.device,
        i: address.icon,
        c: address.colored || severity !== 'info' ? SEVERITY_COLORS[severity] : undefined,
        s: address.sound,
        v: address.vibration,
        u: address.url ?? imageLink(job),
        ut: address.url_title,
        l: address.time_to_live,
        pr: address.priority ?? (priorityOn(FIVE_STEPS, job) || undefined),
        re: address.retry,
        ex: address.expire,
        a: address.answer,
        ao: address.answer_options,
        af: address.answer_force,
        cr: address.confirm_repeat,
      };
      await tryAttached(job, dataUrl(file), log, (p) =>
        http.post(`${options.base_url}/api`, { form: { ...form, p }, answers: PUSHSAFER, signal }),
      );
    },
  }),
});
