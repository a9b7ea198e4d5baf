import {
  contentOf,
  defineService,
  fill,
  flag,
  httpUrl,
  positional,
  secret,
  templated,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { ANY_API } from '../shared/reply.js';

export default defineService({
  summary: 'Raise and resolve SIGNL4 alerts.',
  notes: 'With an `external_id` and `status = auto`, the severity `success` resolves the alert that has the same id.',
  options: z.object({ base_url: httpUrl.prefault('https://connect.signl4.com').describe('Address of the API.') }),
  address: positional({
    secret: secret.describe('Secret of the team or of the webhook.'),
    external_id: templated.optional().describe('What identifies an alert, such as `{_topic}`.'),
    status: text.optional().describe('`new`, `acknowledged`, `resolved`, or `auto` to go by the severity.'),
    service: text.optional().describe('Category of the alert.'),
    location: text.optional().describe('Latitude and longitude, with a comma between them.'),
    alerting_scenario: text.optional().describe('`single_ack`, `multi_ack` or `emergency`.'),
    filtering: flag
      .prefault(false)
      .describe("True alerts only if the text has a keyword of one of the team's categories."),
  }),
  example: "targets = {'oncall': ['ex4mp1es3c', '{_topic}', 'auto']}",
  open: ({ options, http }) => ({
    send(job, signal) {
      const { secret: team, external_id, status, service, location, alerting_scenario, filtering } = job.address;
      const bySeverity = job.severity === 'success' ? 'resolved' : 'new';
      const json = {
        title: truncate(job.title, 250) || 'mqttwarn',
        body: truncate(contentOf(job).message, 32_768),
        'X-S4-SourceSystem': 'mqttwarn',
        'X-S4-Service': service,
        'X-S4-AlertingScenario': alerting_scenario,
        'X-S4-Location': location,
        'X-S4-Filtering': filtering || undefined,
        'X-S4-ExternalID': external_id && fill(external_id, job.data),
        'X-S4-Status': status === 'auto' ? bySeverity : status,
      };
      return http.post(`${options.base_url}/webhook/${encodeURIComponent(team)}/`, { json, answers: ANY_API, signal });
    },
  }),
});
