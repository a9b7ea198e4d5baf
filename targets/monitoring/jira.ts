import { createHash } from 'node:crypto';
import {
  type Answers,
  contentOf,
  defineService,
  fill,
  httpUrl,
  integer,
  type Job,
  listOf,
  oneOf,
  positional,
  scalar,
  secret,
  templated,
  text,
  truncate,
  wordList,
  z,
} from '../../src/service/index.js';
import { priorityOn } from '../shared/urgency.js';

const JIRA: Answers = { success: z.object({ requestId: z.string() }) };
const RESPONDER_TYPES = new Map([
  ['#', 'team'],
  ['*', 'schedule'],
  ['^', 'escalation'],
]);
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

const action = oneOf('new', 'note', 'acknowledge', 'close', 'delete');

const responder = scalar('a @user, #team, *schedule or ^escalation', (written) => {
  const [, sign = '', name] = /^([@#*^]?)([^@#*^].*)$/.exec(written) ?? [];
  const type = RESPONDER_TYPES.get(sign) ?? 'user';
  return name && { type, [UUID.test(name) ? 'id' : type === 'user' ? 'username' : 'name']: name };
});

const address = positional({
  responders: listOf(responder, 0).describe("Who is alerted, each by name or id. With none, the integration's team."),
  alias: templated
    .optional()
    .describe('What identifies an alert, such as `{_topic}`. By default, `entity` or the title.'),
  entity: text.optional().describe('What the alert is about.'),
  tags: wordList.describe('Tags of the alert.'),
  priority: integer(1, 5)
    .optional()
    .describe("From P1, the highest, to P5. By default, the rule's `priority` sets it."),
  details: z.record(z.string(), text).prefault({}).describe('Further details to show.'),
});

/** Jira acts on a request after it has answered, so the only handle that it gives at once is the alias. */
function aliasOf(job: Job<z.output<typeof address>>): string {
  const { alias, entity, responders } = job.address;
  if (alias) return truncate(fill(alias, job.data), 512);
  return createHash('sha256')
    .update(JSON.stringify([entity ?? job.title, responders]))
    .digest('hex')
    .slice(0, 32);
}

function alertOf(job: Job<z.output<typeof address>>): object {
  const { responders, entity, tags, priority, details } = job.address;
  const { message } = contentOf(job);
  return {
    message: truncate(job.title || message, 130),
    description: truncate(message, 15_000),
    alias: aliasOf(job),
    // The severity has chosen the action already.
    priority: `P${priority ?? priorityOn(['5', '4', '3', '2', '1'], { ...job, severity: 'info' })}`,
    details: { type: job.severity, ...details },
    entity,
    tags: tags.length > 0 ? tags : undefined,
    responders: responders.length > 0 ? responders : undefined,
  };
}

export default defineService({
  summary: 'Open and close alerts in Jira Service Management.',
  notes:
    'Each severity has an action: `new`, or for the open alert with the same alias `note`, `acknowledge`, `close` or ' +
    '`delete`. Jira counts a `new` for an alias that is open as a repeat of that alert.',
  options: z.object({
    api_key: secret.describe('Key of an API integration.'),
    on_info: action.prefault('new').describe('Action for the severity `info`.'),
    on_success: action.prefault('close').describe('Action for `success`, which a cleared alert has.'),
    on_warning: action.prefault('new').describe('Action for `warning`.'),
    on_failure: action.prefault('new').describe('Action for `failure`.'),
    owner: text.optional().describe('Name shown as the one who acts.'),
    base_url: httpUrl.prefault('https://api.atlassian.com/jsm/ops/integration').describe('Address of the API.'),
  }),
  address,
  example:
    "api_key = 01234567-89ab-cdef-0123-456789abcdef\ntargets = {'ops': {'responders': ['#ops'], 'alias': '{_topic}'}}",
  open({ options, http }) {
    const alerts = `${options.base_url}/v2/alerts`;
    const access = { headers: { authorization: `GenieKey ${options.api_key}` }, answers: JIRA };
    const origin = { source: 'mqttwarn', user: options.owner };
    return {
      send(job, signal) {
        const verb = options[`on_${job.severity}`];
        if (verb === 'new') return http.post(alerts, { ...access, json: { ...alertOf(job), ...origin }, signal });
        const alert = `${alerts}/${encodeURIComponent(aliasOf(job))}`;
        const query = { identifierType: 'alias' };
        if (verb === 'delete')
          return http.request('DELETE', alert, { ...access, query: { ...query, ...origin }, fromData: true, signal });
        const json = { ...origin, note: truncate(contentOf(job).message, 25_000) };
        return http.post(`${alert}/${verb === 'note' ? 'notes' : verb}`, {
          ...access,
          query,
          json,
          fromData: true,
          signal,
        });
      },
    };
  },
});
