import {
  type Answers,
  defineService,
  fill,
  httpUrl,
  oneOf,
  positional,
  secret,
  templated,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { imageLink, optionalLink, tryWithPart, withTitle } from '../shared/notification.js';
import { priorityOn } from '../shared/urgency.js';

const PAGERDUTY: Answers = { success: [202, z.object({ status: z.literal('success') })], unavailable: /routing.key/i };

export default defineService({
  summary: 'Trigger and resolve PagerDuty alerts.',
  notes:
    'With a `dedup_key`, messages with the same key form one alert, and the severity `success` resolves it. ' +
    'For the EU, set `base_url` to `https://events.eu.pagerduty.com`.',
  options: z.object({
    api_key: secret.optional().describe('Sent along if set. The Events API needs none.'),
    base_url: httpUrl.prefault('https://events.pagerduty.com').describe('Address of the API.'),
  }),
  address: positional({
    integration_key: secret.describe('Key of an Events API v2 integration.'),
    source: text.prefault('mqttwarn').describe('The system that has the problem.'),
    component: text.prefault('Notification').describe('Its part that has the problem.'),
    dedup_key: templated.optional().describe('What identifies an alert, such as `{_topic}`.'),
    severity: oneOf('info', 'warning', 'error', 'critical')
      .optional()
      .describe('A fixed severity, whatever the rule sets.'),
    group: text.optional().describe('Group of components.'),
    class: text.optional().describe('Kind of event.'),
    click: templated.optional().describe('URL that the alert links to.'),
    details: z.record(z.string(), text).optional().describe('Further details to show.'),
  }),
  example: "targets = {'oncall': {'integration_key': '0123456789abcdef0123456789abcdef', 'dedup_key': '{_topic}'}}",
  open: ({ options, http, log }) => ({
    send(job, signal) {
      const { integration_key, dedup_key, severity, click, details, ...origin } = job.address;
      const href = optionalLink(click, job, log);
      // PagerDuty takes only images that are served over TLS.
      const image = imageLink(job)?.startsWith('https:') ? job.image : undefined;
      return tryWithPart('image', image, log, (src) =>
        http.post(`${options.base_url}/v2/enqueue`, {
          headers: { authorization: options.api_key && `Token token=${options.api_key}` },
          json: {
            routing_key: integration_key,
            event_action: dedup_key && job.severity === 'success' ? 'resolve' : 'trigger',
            dedup_key: dedup_key && truncate(fill(dedup_key, job.data), 255),
            client: 'mqttwarn',
            payload: {
              summary: truncate(withTitle(job), 1024),
              severity: priorityOn(['info', 'info', 'info', 'warning', 'critical'], job, severity),
              custom_details: details,
              ...origin,
            },
            links: href && [{ href }],
            images: src && [{ src, alt: job.severity }],
          },
          answers: PAGERDUTY,
          signal,
        }),
      );
    },
  }),
});
