import {
  type Answers,
  contentOf,
  defineService,
  flag,
  type HttpReply,
  listOf,
  Progress,
  Rejected,
  scalar,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { base64Of, tryAttached, withTitle } from '../shared/notification.js';
import { asPhoneNumber, phoneNumber } from '../shared/phone-number.js';
import { expectJson } from '../shared/reply.js';
import { basicAuth, serverOptions } from '../shared/self-hosted.js';
import { SEVERITY_MARKS } from '../shared/urgency.js';

const recipient = scalar('a phone number, or a group as group.ID', (written) => {
  const group = /^(?:@?group\.|@)([\w=+/-]+)$/.exec(written)?.[1];
  return group ? `group.${group}` : asPhoneNumber(written);
});

function escapeStyles(text: string): string {
  return text.replace(/[*`~|]/g, '\\$&');
}

const GATEWAY: Answers = {
  success: [201, z.object({ timestamp: z.string() })],
  // Every error of signal-cli gives a 400, a lost connection to Signal too.
  unavailable: 400,
};

const Accounts = z.array(z.string());
const Misses = z.object({
  errors: z.object({
    recipients: z.array(
      z.object({ number: z.string().optional(), uuid: z.string().optional(), reason: z.string().default('') }),
    ),
  }),
});

/** A success may name people who did not get the message. Leaves only them in `pending`, and throws for them. */
function checkRecipients(reply: HttpReply, pending: Set<string>): void {
  const misses = Misses.safeParse(reply.json).data?.errors.recipients ?? [];
  if (misses.length === 0) return;
  const reasons = misses.map(({ number, uuid, reason }) => `${number ?? uuid ?? 'someone'}: ${reason}`).join('; ');
  // A member of a group cannot be tried again without the whole group.
  if (!misses.every(({ number = '' }) => pending.has(number))) throw new Rejected(`Signal did not reach ${reasons}`);
  for (const to of pending) if (!misses.some(({ number }) => number === to)) pending.delete(to);
  const mayPass = misses.some(({ reason }) => /NETWORK|RATE_LIMIT/.test(reason));
  throw new (mayPass ? Unavailable : Rejected)(`Signal did not reach ${reasons}`);
}

export default defineService({
  summary: 'Send Signal messages through a signal-cli-rest-api gateway.',
  notes:
    'The title is the first line. A binary payload goes as an attachment. If Signal refuses some recipients, the ' +
    'others still get the message, and a dead letter names the refused ones.',
  options: z.object({
    ...serverOptions,
    sender: phoneNumber.describe('The number that is registered with the gateway.'),
    styled: flag.prefault(false).describe('True reads `**bold**`, `*italic*` and the like in the message.'),
    status: flag.prefault(false).describe('True begins with a mark for the severity, such as `[!]`.'),
  }),
  address: listOf(recipient, 0).describe('Phone numbers, or one group. With none, a note to the sender.'),
  defaults: { timeout: '30s' },
  example: "url = http://localhost:8080\nsender = '+15551230000'\ntargets = {'jane': ['+15551234567']}",
  markup: ({ styled }) => (styled ? () => escapeStyles : undefined),
  open({ options, http, log }) {
    const auth = basicAuth(options);
    const progress = new Progress();
    return {
      send(job, signal) {
        const mark = options.status ? `${SEVERITY_MARKS[job.severity]} ` : '';
        const json = {
          message: (mark + withTitle(job, options.styled ? escapeStyles : undefined)).trimEnd(),
          number: options.sender,
          text_mode: options.styled ? 'styled' : 'normal',
        };
        return progress.track(job, job.address.length > 0 ? job.address : [options.sender], async (pending) => {
          const reply = await tryAttached(job, contentOf(job).file, log, (file) =>
            http.post(`${options.url}/v2/send`, {
              json: { ...json, recipients: [...pending], base64_attachments: file && [base64Of(file)] },
              auth,
              answers: GATEWAY,
              signal,
            }),
          );
          checkRecipients(reply, pending);
        });
      },
      async probe(_, signal) {
        const reply = await http.get(`${options.url}/v1/accounts`, { auth, answers: { success: Accounts }, signal });
        if (!expectJson(reply, Accounts).includes(options.sender)) {
          throw new Unavailable(`${options.sender} is not registered with the gateway`);
        }
      },
    };
  },
});
