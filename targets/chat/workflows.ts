import { readFileSync } from 'node:fs';
import {
  type Answers,
  contentOf,
  defineService,
  flag,
  httpUrl,
  isDict,
  type Job,
  markSecret,
  parseJson,
  positional,
  text,
  truncate,
  truncateBytes,
  z,
} from '../../src/service/index.js';
import { defuse, markdownMarkup } from '../shared/markup.js';
import { imageLink } from '../shared/notification.js';
import { SEVERITY_COLORS } from '../shared/urgency.js';

/** Teams takes 28 KB, the card around the text included. */
const MAX_MESSAGE_BYTES = 20_000;
const COLOR_OF_SEVERITY = { info: undefined, success: 'Good', warning: 'Warning', failure: 'Attention' };

const webhook = httpUrl.transform((url) => {
  markSecret(new URL(url).searchParams.get('sig') ?? url);
  return markSecret(url);
});

function mentionsIn(message: string): object[] {
  const names = new Map([...message.matchAll(/<at>([^<]+)<\/at>/gi)].map(([tag, name = '']) => [name.trim(), tag]));
  return [...names].map(([name, text]) => ({ type: 'mention', text, mentioned: { id: name, name } }));
}

function card(job: Job<unknown>, message: string, wrap: boolean): object {
  const image = imageLink(job);
  const heading = { style: 'heading', weight: 'Bolder', size: 'Large', color: COLOR_OF_SEVERITY[job.severity] };
  const entities = mentionsIn(message);
  const content = {
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.4',
    body: [
      job.title && { type: 'TextBlock', text: defuse(truncate(job.title, 250)), ...heading, id: 'title' },
      { type: 'TextBlock', text: message, style: 'default', wrap, id: 'body' },
      image && { type: 'Image', url: image, altText: job.severity },
    ].filter(Boolean),
    msteams: { width: 'full', entities: entities.length > 0 ? entities : undefined },
  };
  return {
    type: 'message',
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content }],
  };
}

function readTemplate(file: string): string {
  const template = readFileSync(file, 'utf8');
  const parsed = parseJson(template);
  if (isDict(parsed) && parsed.type === 'message') return template;
  throw new Error(`${file} is not JSON with "type": "message"`);
}

function fillTemplate(template: string, job: Job<unknown>, message: string, tokens: Record<string, string>): string {
  const values = new Map(
    Object.entries({
      ...tokens,
      app_id: 'mqttwarn',
      app_title: defuse(job.title),
      app_body: message,
      app_type: job.severity,
      app_color: SEVERITY_COLORS[job.severity],
      app_image_url: imageLink(job) ?? '',
    }),
  );
  return template.replace(/\{\{\s*(\w+)\s*\}\}/g, (whole, name: string) =>
    JSON.stringify(values.get(name) ?? whole).slice(1, -1),
  );
}

/** A workflow answers 202, or as its author chose. The older connectors report errors behind them with status 200. */
const TEAMS: Answers = {
  success: ({ text }) => !/delivery failed/i.test(text),
  unavailable: [/HTTP error (40[134]|429|5\d\d)/, /Workflow\w*(NotEnabled|Disabled|Suspended)/],
  rejected: /HTTP error (400|413)/,
};

export default defineService({
  summary: 'Post cards to Microsoft Teams through a Workflows webhook.',
  notes:
    'The message is Markdown, and `<at>jane@example.org</at>` mentions a person. The severity colours the title, ' +
    "and the rule's `image` is shown below the text.",
  options: z.object({
    wrap: flag.prefault(true).describe('False cuts long lines.'),
    template: text
      .optional()
      .describe('JSON file to send instead, with `{{app_title}}`, `{{app_body}}`, `{{app_type}}` and `{{app_color}}`.'),
    tokens: z.record(z.string(), text).prefault({}).describe('Further values for the template.'),
  }),
  address: positional({ webhook: webhook.describe('The URL that Teams shows for the workflow.') }),
  example:
    "targets = {'ops': ['https://prod-1.westeurope.logic.azure.com/workflows/a1b2/triggers/manual/paths/invoke?sig=s3cret']}",
  markup: () => markdownMarkup,
  whyRetired: (_options, { webhook }) =>
    /\/IncomingWebhook\//i.test(webhook)
      ? 'Microsoft has retired the connectors of Teams; make a workflow for the channel, and use its URL'
      : undefined,
  open({ options, http }) {
    const template = options.template && readTemplate(options.template);
    return {
      async send(job, signal) {
        const message = truncateBytes(contentOf(job).message, MAX_MESSAGE_BYTES);
        const body = template
          ? fillTemplate(template, job, message, options.tokens)
          : JSON.stringify(card(job, message, options.wrap));
        await http.post(job.address.webhook, {
          body,
          headers: { 'content-type': 'application/json' },
          answers: TEAMS,
          signal,
        });
      },
    };
  },
});
