// What the services that send e-mail through an HTTP API have in common.
import { flag, type Job, listOf, oneLine, scalar, secret, text, truncate, z } from '../../../src/service/index.js';
import { priorityOn } from '../../shared/urgency.js';

const emailAddress: z.ZodType<string> = scalar('an e-mail address', (written) =>
  /^[^\s@<>,]+@[^\s@<>,]+$/.test(written) ? written : undefined,
);

export const mailOptions = z.object({
  api_key: secret.describe('Key of the API.'),
  sender: emailAddress.describe('Address of the sender.'),
  sender_name: text.optional().describe('Name of the sender.'),
  cc: listOf(emailAddress, 0).prefault([]).describe('Who gets a copy.'),
  bcc: listOf(emailAddress, 0).prefault([]).describe('Who gets a blind copy.'),
  html: flag.prefault(false).describe('True sends the message as HTML.'),
});

export const replyingMailOptions = mailOptions.extend({
  reply_to: listOf(emailAddress, 0).prefault([]).describe('Where replies go.'),
});

export function mailboxOf(address: string, name: string | undefined): string {
  if (!name) return address;
  return `${/^[\w ]+$/.test(name) ? name : JSON.stringify(name)} <${address}>`;
}

export const recipients = listOf(emailAddress, 0).describe('Addresses of the recipients. With none, the sender.');

export interface Envelope {
  to: string[];
  cc: string[];
  bcc: string[];
  subject: string;
  /** For the header X-Priority, unless it is the normal one. */
  priority: string | undefined;
}

/** Nobody is named twice, as SendGrid refuses that. */
export function envelopeOf(
  options: Pick<z.output<typeof mailOptions>, 'sender' | 'cc' | 'bcc'>,
  job: Job<string[]>,
): Envelope {
  const to = job.address.length > 0 ? job.address : [options.sender];
  const bcc = options.bcc.filter((address) => !to.includes(address));
  const cc = options.cc.filter((address) => !to.includes(address) && !bcc.includes(address));
  const priority = priorityOn(['5', '4', '', '2', '1'], job) || undefined;
  return { to, cc, bcc, subject: truncate(oneLine(job.title), 250) || '<no subject>', priority };
}
