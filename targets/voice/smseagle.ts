import {
  type Answers,
  contentOf,
  defineService,
  flag,
  listOf,
  scalar,
  secret,
  truncate,
  z,
} from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { base64Of, tryAttached, withTitle } from '../shared/notification.js';
import { asPhoneNumber } from '../shared/phone-number.js';
import { serverOptions } from '../shared/self-hosted.js';
import { priorityOn, SEVERITY_MARKS } from '../shared/urgency.js';

const KINDS = {
  phone: { method: 'sms.send_sms', field: 'to' },
  group: { method: 'sms.send_togroup', field: 'groupname' },
  contact: { method: 'sms.send_tocontact', field: 'contactname' },
};

const recipient = scalar(
  'a phone number, a #group or a @contact',
  (written): { kind: keyof typeof KINDS; name: string } | undefined => {
    // The device also dials national numbers, so a `+` is never added.
    if (asPhoneNumber(written)) return { kind: 'phone', name: written.replace(/[^+\d]/g, '') };
    const [, sign, name] = /^([#@]?)([^,#@]+)$/.exec(written) ?? [];
    return name === undefined ? undefined : { kind: sign === '#' ? 'group' : 'contact', name };
  },
);

const Queued = codeIn('status', 'ok');
const SMSEAGLE: Answers = {
  success: z.object({ result: z.union([Queued, z.array(Queued).min(1)]) }),
  unavailable: /invalid (login|access)|token/i,
};

export default defineService({
  summary: 'Send SMS and MMS through an SMSEagle gateway.',
  notes: 'The title is the first line. A binary payload that is an image goes as an MMS.',
  options: z.object({
    url: serverOptions.url,
    token: secret.describe('Access token of APIv1.'),
    high_priority: flag
      .optional()
      .describe("True goes before the device's other messages. By default, a priority above 0 does."),
    flash: flag.prefault(false).describe('True shows the message at once, and does not store it.'),
    test: flag.prefault(false).describe('True has the device check the message without sending it.'),
    status: flag.prefault(false).describe('True begins with a mark for the severity, such as `[!]`.'),
  }),
  address: listOf(recipient)
    .refine((list) => list.every(({ kind }) => kind === list[0]?.kind), 'must not mix numbers, groups and contacts')
    .describe('Phone numbers, or `#groups`, or `@contacts` of the phone book.'),
  example: "url = https://sms.example.org\ntoken = Ex4mpleT0ken\ntargets = {'oncall': ['#oncall']}",
  defaults: { timeout: '30s' },
  open: ({ options, http, log }) => ({
    send(job, signal) {
      const { method, field } = KINDS[job.address[0]?.kind ?? 'phone'];
      const { file } = contentOf(job);
      const params = {
        access_token: options.token,
        [field]: job.address.map(({ name }) => name).join(','),
        message: truncate((options.status ? `${SEVERITY_MARKS[job.severity]} ` : '') + withTitle(job), 1200),
        highpriority: Number(priorityOn([false, false, false, true, true], job, options.high_priority)),
        unicode: 1,
        responsetype: 'extended',
        flash: Number(options.flash),
        test: Number(options.test),
      };
      return tryAttached(job, file?.type.startsWith('image/') ? file : undefined, log, (image) => {
        const attachments = image && [{ content_type: image.type, content: base64Of(image) }];
        const json = { method, params: { ...params, message_type: image ? 'mms' : 'sms', attachments } };
        return http.post(`${options.url}/jsonrpc/sms`, { json, answers: SMSEAGLE, signal });
      });
    },
  }),
});
