import { readFileSync } from 'node:fs';
import {
  type Answers,
  type Dict,
  defineService,
  HttpClient,
  type HttpReply,
  httpUrl,
  isDict,
  type Job,
  parseJson,
  port,
  positional,
  secret,
  text,
  toJson,
  z,
} from '../../src/service/index.js';
import { jsonMarkup } from '../shared/body-markup.js';
import { ANY_API } from '../shared/reply.js';
import { checkState } from './shared/check-state.js';

const address = positional({
  host: text.describe('Name of the host object.'),
  service: text.optional().describe('Name of its service. Without one, the result is for the host.'),
  check_source: text.prefault('mqttwarn').describe('Shown as the source of the result.'),
});

type CheckJob = Job<z.output<typeof address>>;

const HOST_DOWN = 1;
/** What a publisher may set. Only a rule's format can also choose the object. */
const RESULT_KEYS = ['exit_status', 'plugin_output', 'performance_data'];

const Results = z.object({ results: z.array(z.object({ code: z.number() })).min(1) });

/** Each object has a code of its own, which older servers do not repeat as the status. */
function codesOf(reply: HttpReply): number[] {
  return Results.safeParse(reply.json).data?.results.map(({ code }) => code) ?? [];
}

const ICINGA: Answers = {
  success: (reply) => codesOf(reply).length > 0 && codesOf(reply).every((code) => code < 400),
  rejected: (reply) => codesOf(reply).includes(400),
  failed: (reply) => codesOf(reply).length > 0,
};

function overrides({ message, formatted, payload }: CheckJob): Dict {
  const parsed = parseJson(message);
  if (!isDict(parsed)) return {};
  if (formatted && message !== payload) return parsed;
  return Object.fromEntries(Object.entries(parsed).filter(([key]) => RESULT_KEYS.includes(key)));
}

function choosesObject(given: Dict): boolean {
  return ['host', 'service', 'filter'].some((key) => key in given);
}

function checkResult(job: CheckJob): Dict {
  const { host, service, check_source } = job.address;
  const given = overrides(job);
  const object: Dict = service ? { service: `${host}!${service}` } : { host };
  return {
    exit_status: service ? checkState(job) : Math.min(checkState(job), HOST_DOWN),
    plugin_output: job.message,
    check_source,
    ...(choosesObject(given) ? {} : object),
    ...given,
  };
}

export default defineService({
  summary: 'Submit passive check results to Icinga 2.',
  notes:
    'The priority is the state: 0 OK, 1 warning, 2 critical, 3 unknown; for a host, 0 is up and more is down. ' +
    'Without a priority the severity decides, and `success` is always OK. A format that gives a JSON object sets ' +
    'any part of the request. A JSON payload sets only `exit_status`, `plugin_output` and `performance_data`.',
  testedAgainst: 'Icinga 2',
  options: z.object({
    host: httpUrl.describe('Address of the server, such as `https://icinga.example.org`.'),
    port: port.prefault(5665).describe('Port of the API, unless `host` names one.'),
    username: text.describe('Name of the API user.'),
    password: secret.describe('Its password.'),
    cacert: text.optional().describe("File with Icinga's CA certificate; the same as `ca_certs`."),
  }),
  address,
  example:
    "host = https://icinga.example.org\nusername = mqttwarn\npassword = 's3cret'\n" +
    "targets = {'boiler': ['house', 'boiler']}",
  markup: () => (before) => (before.trimStart().startsWith('{') ? jsonMarkup(before) : (data) => data),
  open({ options, tls }) {
    const http = new HttpClient(options.cacert ? { ...tls, ca: readFileSync(options.cacert) } : tls);
    const server = new URL(options.host);
    if (!/:\d+(\/|$)/.test(options.host)) server.port = String(options.port);
    const api = `${server.href.replace(/\/$/, '')}/v1`;
    const auth = { user: options.username, password: options.password };
    const headers = { accept: 'application/json', 'content-type': 'application/json' };
    return {
      async send(job, signal) {
        const body = toJson(checkResult(job), { strict: true });
        const request = { auth, headers, body, answers: ICINGA, fromData: choosesObject(overrides(job)), signal };
        await http.post(`${api}/actions/process-check-result`, request);
      },
      probe: (_, signal) => http.get(api, { auth, headers, answers: ANY_API, signal }),
      close: () => http.close(),
    };
  },
});
