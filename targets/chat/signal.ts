import { contentOf, defineService, flag, listOf, scalar, z } from '../../src/service/index.js';
import { base64Of, tryAttached, withTitle } from '../shared/notification.js';
import { asPhoneNumber, phoneNumber } from '../shared/phone-number.js';
import { basicAuth, serverOptions } from '../shared/self-hosted.js';

const STATUS_MARKS = { info: '[i]', success: '[+]', warning: '[~]', failure: '[!]' };

const recipient = scalar('a phone number, or a group as group.ID', (written) => {
  const group = /^(?:@?group\.|@)([\w=+/-]+)$/.exec(written)?.[1];
  return group ? `group.${group}` : asPhoneNumber(written);
});

function escapeStyles(text: string): string {
  return text.replace(/[*`~|]/g, '\\$&');
}

export default defineService({
  summary: 'Send Signal messages through a signal-cli-rest-api gateway.',
  notes: 'The title is the first line. A binary payload goes as an attachment.',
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
    return {
      send(job, signal) {
        const mark = options.status ? `${STATUS_MARKS[job.severity]} ` : '';
        const json = {
          message: (mark + withTitle(job, options.styled ? escapeStyles : undefined)).trimEnd(),
          number: options.sender,
          text_mode: options.styled ? 'styled' : 'normal',
          recipients: job.address.length > 0 ? job.address : [options.sender],
        };
        return tryAttached(job, contentOf(job).file, log, (file) => {
          const base64_attachments = file && [base64Of(file)];
          return http.post(`${options.url}/v2/send`, { json: { ...json, base64_attachments }, auth, signal });
        });
      },
      probe: (_, signal) => http.get(`${options.url}/v1/about`, { auth, signal }),
    };
  },
});
