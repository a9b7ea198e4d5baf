import {
  type Dict,
  defineService,
  describeError,
  type Fields,
  type Format,
  fill,
  fillUrl,
  flag,
  type Job,
  type Markup,
  positional,
  Rejected,
  scalar,
  secret,
  str,
  templated,
  text,
  toJson,
  type Value,
  WEBHOOK,
  z,
} from '../../src/service/index.js';
import { FORM, isJson, markupFor } from '../shared/body-markup.js';
import { cached } from '../shared/cache.js';
import { failUnlessFixed } from '../shared/server-from-data.js';
import { compileValue, type Filler, markIfCredential, parameters, scopeWithJob } from './shared/parameters.js';
import { urlDifferences } from './shared/url-differences.js';

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const WITHOUT_BODY = new Set(['GET', 'HEAD', 'DELETE', 'OPTIONS']);

const method = scalar('an HTTP method such as get or post', (word) =>
  /^[a-z]+$/i.test(word) ? word.toUpperCase() : undefined,
);

const url = templated.transform((format, context) => {
  if (!/^https?:\/\/[^/]/i.test(format.source) || (format.isConstant && !URL.canParse(format.prefix))) {
    context.addIssue({ code: 'custom', message: 'must be an http:// or https:// URL' });
  }
  for (const [, name = '', value] of format.source.matchAll(/[?&]([^=&]+)=([^&]+)/g)) markIfCredential(name, value);
  return format;
});

const headers = z.record(z.string().regex(TOKEN, 'is not a header name'), templated).transform((written) =>
  Object.entries(written).map(([name, format]): [string, Format] => {
    markIfCredential(name, format.source);
    return [name.toLowerCase(), format];
  }),
);

const json = z
  .unknown()
  .transform((written, context) => flag.safeParse(written).data ?? compileValue(written as Value, context))
  .meta({ kind: 'True, or a structure' });

const address = positional({
  method: method.prefault('post').describe('Any HTTP method.'),
  url: url.describe('Where to send. Data is percent-encoded.'),
  params: parameters.optional().describe('The query of a GET, or of a request with a body of its own. Else the body.'),
  auth: positional({ user: text, password: secret.optional() })
    .optional()
    .describe('`(user, password)` for Basic authentication.'),
  json: json.optional().describe('True sends `params` or the message as JSON. A structure is filled and sent.'),
  headers: headers.optional().describe('A dictionary of headers, whose values take placeholders.'),
  body: templated.optional().describe('Text to send in place of the message, escaped to suit its Content-Type.'),
}).refine(({ json, body }) => !(body && typeof json === 'function'), 'cannot have both json and body');

type Address = z.output<typeof address>;

/** What an address sends, worked out once. */
interface Plan {
  query?: Filler<Dict> | undefined;
  body?: Filler<string | Buffer>;
  headers: Filler<Fields>;
}

function mediaType({ headers, json }: Address): string {
  return headers?.find(([name]) => name === 'content-type')?.[1].source ?? (json ? 'application/json' : FORM);
}

function sendsMessage({ method, params, json, body }: Address): boolean {
  return !WITHOUT_BODY.has(method) && !params && !body && typeof json !== 'function';
}

function asFields(values: Dict): Record<string, string> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, str(value)]));
}

/** Unlike in an address, a lone placeholder and `!s` pass as they are, as in a rule's format. */
function renderBody(format: Format, job: Job<unknown>, markup: Markup | undefined): string {
  try {
    return format.render(scopeWithJob(job), { markup });
  } catch (cause) {
    throw new Rejected(`cannot fill the body: ${describeError(cause)}`);
  }
}

/** A format that gives prose is meant for the rule's other targets, so the payload goes instead, as in mqttwarn. */
function jsonMessage({ formatted, message, body, payload }: Job<unknown>): string | Buffer {
  return !formatted || message.trimStart().startsWith('{') || isJson(message) ? body : payload;
}

function planContent(address: Address): Omit<Plan, 'headers'> {
  const { method, params, json, body } = address;
  if (typeof json === 'function') return { query: params, body: (job) => toJson(json(job) ?? null, { strict: true }) };
  if (body) {
    const markup = markupFor(mediaType(address));
    return { query: params, body: (job) => renderBody(body, job, markup) };
  }
  if (WITHOUT_BODY.has(method)) return { query: params };
  if (!params) return { body: json ? jsonMessage : (job) => job.body };
  if (json) return { body: (job) => toJson(params(job), { strict: true }) };
  return { body: (job) => String(new URLSearchParams(asFields(params(job)))) };
}

function planHeaders(written: [string, Format][], defaults: Fields): Filler<Fields> {
  if (written.length === 0) return () => defaults;
  return (job) => {
    const scope = scopeWithJob(job);
    // A header carries bytes, so text goes as its UTF-8.
    const filled = written.map(([name, format]) => [name, Buffer.from(fill(format, scope)).toString('latin1')]);
    return { ...defaults, ...Object.fromEntries(filled) };
  };
}

function plan(address: Address): Plan {
  const content = planContent(address);
  const defaults = content.body ? { 'content-type': mediaType(address) } : {};
  return { ...content, headers: planHeaders(address.headers ?? [], defaults) };
}

export default defineService({
  summary: 'Call any HTTP endpoint or webhook.',
  notes:
    'In `params` and `json`, `@key` is that value of the data with its type (`NOP` if absent), `?key` is the same ' +
    'but left out if absent, and other text takes placeholders. Begin with `@@` or `??` for a plain `@` or `?`. ' +
    "Where the data has no such key, `message`, `title`, `priority`, `severity` and `image` are the rule's. " +
    'Without `params`, `body` or a `json` structure, the message is the body; with `json` True and a format ' +
    'that does not give JSON, the payload is. In a JSON body, a placeholder outside quotes writes booleans, null, ' +
    'lists and objects as JSON. Redirects are followed, but a 302 or 303 to any method other than ' +
    'GET or HEAD means that the endpoint has acted. Data cannot make a level of the path empty, `.` or `..`. ' +
    'A server that the data names is not ' +
    'waited for, so that it holds up no other.',
  options: z.object({
    allow_query: flag.optional().describe('True lets data in the URL bring a query, or further parameters of it.'),
  }),
  address,
  defaults: { timeout: '60s' },
  example: `targets = {
    'search': ['get', 'https://example.org/search', {'q': '{name}'}, ('jane', 'secret')],
    'hook': {'method': 'PUT', 'url': 'https://example.org/state', 'headers': {'Authorization': 'Bearer t0ken'},
             'json': {'text': '{message}', 'level': '@level'}},
    }`,
  differences: ({ allow_query }, { url }, outline) => (allow_query === undefined ? urlDifferences(url, outline) : []),
  markup: (_, address) => (sendsMessage(address) ? markupFor(mediaType(address)) : undefined),
  open({ options, http }) {
    const plans = new Map<Address, Plan>();
    return {
      send(job, signal) {
        const { address } = job;
        const planned = cached(plans, address, () => plan(address));
        const sending = http.request(address.method, fillUrl(address.url, job.data, options.allow_query), {
          query: planned.query && asFields(planned.query(job)),
          headers: planned.headers(job),
          body: planned.body?.(job),
          auth: address.auth,
          answers: WEBHOOK,
          fromData: !address.url.isConstant || planned.query !== undefined,
          signal,
        });
        return failUnlessFixed(address.url, signal, sending);
      },
    };
  },
});
