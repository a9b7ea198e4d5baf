// Turns a job into a MIME message, for mail and news.
import type { MailComposerOptions } from 'nodemailer/lib/mail-composer';
import {
  contentOf,
  flag,
  type Job,
  jobId,
  listOf,
  type Markup,
  oneLine,
  scalar,
  text,
  truncate,
  z,
} from '../../../src/service/index.js';
import { MARKDOWN_TO_HTML, TEXT_TO_HTML } from '../../shared/conversions.js';
import { htmlMarkup, markdownMarkup } from '../../shared/markup.js';
import { priorityOn } from '../../shared/urgency.js';

const MAX_SUBJECT_LENGTH = 900;

const PRIORITY_HEADERS = [
  { 'X-Priority': '5 (Lowest)', Importance: 'Low' },
  { 'X-Priority': '4 (Low)', Importance: 'Low' },
  {},
  { 'X-Priority': '2 (High)', Importance: 'High' },
  { 'X-Priority': '1 (Highest)', Importance: 'High' },
] as const;

export const mailbox: z.ZodType<string> = scalar('a mail address', (value) =>
  value.trim() && value === oneLine(value) ? value : undefined,
);

export const recipients: z.ZodType<string[]> = listOf(mailbox).describe('Recipients, who all get the same mail.');

/** What `smtp`, `sendmail` and `ses` have in common. */
export const mailOptions = z.object({
  sender: mailbox.describe('The From address, with or without a name.'),
  sender_name: text.optional().describe('Name shown for the sender.'),
  cc: listOf(mailbox, 0).optional().describe('Who gets a copy of every mail.'),
  bcc: listOf(mailbox, 0).optional().describe('Who gets a hidden copy of every mail.'),
  reply_to: listOf(mailbox, 0).optional().describe('Where replies go.'),
  htmlmsg: flag.prefault(false).describe('True sends the message as HTML too, and escapes the data in formats.'),
  markdown: flag.prefault(false).describe('True reads the message as Markdown, and sends it as HTML too.'),
  inline: flag.prefault(false).describe('True shows a binary payload that is an image below the text.'),
  headers: z.record(z.string(), text).prefault({}).describe('Further headers of the mail.'),
});

type MailOptions = z.output<typeof mailOptions>;

export function mailMarkup({ htmlmsg, markdown }: MailOptions): Markup | undefined {
  return markdown ? markdownMarkup : htmlmsg ? htmlMarkup : undefined;
}

/** The HTML part, if there is one, with the image that it shows. */
async function htmlPart(job: Job<unknown>, { htmlmsg, markdown, inline }: MailOptions): Promise<MailComposerOptions> {
  const { message, file } = contentOf(job);
  const html = markdown ? await MARKDOWN_TO_HTML.convert(message) : htmlmsg ? message : undefined;
  if (!inline || !file?.type.startsWith('image/')) return { html };
  const shown = html ?? (await TEXT_TO_HTML.convert(message));
  return {
    html: shown.includes(`cid:${file.name}`) ? shown : `${shown}<br/><img src="cid:${file.name}">`,
    attachments: [{ filename: file.name, contentType: file.type, content: Buffer.from(file.bytes), cid: file.name }],
  };
}

export interface Mail {
  /** The bare addresses of the envelope. */
  from: string;
  to: string[];
  bytes: Buffer;
}

/** The title as the subject, the message as the text, and a binary payload as an attachment. */
export async function compose(job: Job<unknown>, fields: MailComposerOptions): Promise<Mail> {
  const { default: MailComposer } = await import('nodemailer/lib/mail-composer');
  const { message, file } = contentOf(job);
  const mime = new MailComposer({
    subject: truncate(oneLine(job.title), MAX_SUBJECT_LENGTH),
    text: message,
    attachments: file && [{ filename: file.name, contentType: file.type, content: Buffer.from(file.bytes) }],
    newline: 'windows',
    ...fields,
  }).compile();
  const { from, to } = mime.getEnvelope();
  return { from: from || '', to, bytes: await mime.build() };
}

export async function composeMail(
  job: Job<string[]>,
  options: MailOptions,
  newline: 'windows' | 'unix',
): Promise<Mail> {
  const { default: parseAddresses } = await import('nodemailer/lib/addressparser');
  // A local user such as `root` has no domain, and the parser takes such an address for a name.
  const parse = (written: string[] = []): { name: string; address: string }[] =>
    written
      .flatMap((entry) => parseAddresses(entry, { flatten: true }))
      .map(({ name, address }) => (address ? { name, address } : { name: '', address: name }));
  const [{ name = '', address = '' } = {}] = parse([options.sender]);
  const domain = /@([\w.-]+)$/.exec(address)?.[1] ?? 'localhost';
  return compose(job, {
    from: { name: options.sender_name ?? name, address },
    to: parse(job.address),
    cc: parse(options.cc),
    bcc: parse(options.bcc),
    replyTo: parse(options.reply_to),
    ...(await htmlPart(job, options)),
    // Both are the same on a retry, so that mail programs can tell a duplicate.
    date: new Date(job.time),
    messageId: `<${jobId(job)}@${domain}>`,
    headers: {
      'X-Mailer': 'mqttwarn',
      'Auto-Submitted': 'auto-generated',
      ...priorityOn(PRIORITY_HEADERS, job),
      ...options.headers,
    },
    newline,
  });
}
