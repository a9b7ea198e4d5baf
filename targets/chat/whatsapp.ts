import {
  contentOf,
  defineService,
  type Job,
  listOf,
  oneLine,
  positional,
  scalar,
  secret,
  text,
  truncate,
  type Upload,
  z,
} from '../../src/service/index.js';
import { imageLink, tryAttached, withTitle } from '../shared/notification.js';
import { asPhoneNumber } from '../shared/phone-number.js';
import { callGraph, GraphObject, graphOptions, graphUrl } from './shared/graph-api.js';

const MAX_CAPTION = 1024;
const CAPTIONED_MEDIA: Record<string, string> = {
  'image/jpeg': 'image',
  'image/png': 'image',
  'video/mp4': 'video',
  'application/pdf': 'document',
};
const Sent = z.object({ messages: z.array(GraphObject).min(1) });

const recipient = scalar('a phone number or the id of a group', (written) => {
  const group = /^#?(\d{16,})(@g\.us)?$/.exec(written)?.[1];
  return group ? `${group}@g.us` : asPhoneNumber(written);
});

const options = z.object({
  token: secret.describe('Access token.'),
  phone_id: text.describe("Id of the sender's phone number."),
  template: text.optional().describe('Name of an approved template to send.'),
  language: text.prefault('en_US').describe('Its language.'),
  parameters: listOf(text, 0).prefault([]).describe('Its values in order: text, `@message` or `@severity`.'),
  ...graphOptions,
});

function filledTemplate({ template, language, parameters }: z.output<typeof options>, job: Job<unknown>): object {
  // A value with a line break is refused.
  const fromJob = new Map([
    ['@message', truncate(oneLine(withTitle(job)), MAX_CAPTION)],
    ['@severity', job.severity],
  ]);
  const values = parameters.map((value) => ({ type: 'text', text: fromJob.get(value) ?? value }));
  const components = values.length > 0 ? [{ type: 'body', parameters: values }] : undefined;
  return { name: template, language: { code: language }, components };
}

export default defineService({
  summary: "Send WhatsApp messages through Meta's Cloud API.",
  notes:
    "Without a template, WhatsApp delivers only within 24 hours of the recipient's last message. " +
    "The title is the first line. A binary payload or the rule's `image` is attached, except to a template.",
  options,
  address: positional({ to: recipient.describe('Phone number of the recipient, or the id of a group.') }),
  example: "token = 'EAAGexampleToken'\nphone_id = 106540352242922\ntargets = {'jane': ['+15551234567']}",
  open({ options, http, log }) {
    const sender = `${graphUrl(options)}/${encodeURIComponent(options.phone_id)}`;
    const bearer = options.token;

    async function upload(file: Upload, signal: AbortSignal): Promise<{ id: string }> {
      const form = { messaging_product: 'whatsapp', type: file.type };
      return callGraph(http, `${sender}/media`, { bearer, form, files: { file }, signal }, GraphObject);
    }

    async function typedContent(
      job: Job<unknown>,
      file: Upload | undefined,
      link: string | undefined,
      signal: AbortSignal,
    ): Promise<[type: string, content: object]> {
      if (options.template) return ['template', filledTemplate(options, job)];
      const body = withTitle(job);
      const caption = truncate(body, MAX_CAPTION);
      const type = file && CAPTIONED_MEDIA[file.type];
      if (file && type) return [type, { ...(await upload(file, signal)), caption }];
      return link ? ['image', { link, caption }] : ['text', { body: truncate(body, 4096) }];
    }

    return {
      send(job, signal) {
        const { to } = job.address;
        const recipient_type = to.endsWith('@g.us') ? 'group' : 'individual';
        const [file, link] = options.template ? [] : [contentOf(job).file, imageLink(job)];
        return tryAttached(job, file ?? link, log, async (media) => {
          const [type, content] = await typedContent(job, media ? file : undefined, media && link, signal);
          const json = { messaging_product: 'whatsapp', to, recipient_type, type, [type]: content };
          return callGraph(http, `${sender}/messages`, { bearer, json, signal }, Sent);
        });
      },
      probe: (_, signal) => callGraph(http, sender, { bearer, signal }, GraphObject),
    };
  },
});
