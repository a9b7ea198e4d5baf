import type { z } from 'zod';
import { describeIssue } from '../config/options.js';
import type { ServiceDefinition } from '../service/contract.js';
import { type NotificationUrl, UrlProblem } from '../service/notification-url.js';
import { type Policy, policySchema } from '../service/policy.js';
import type { Scheme, UrlSettings } from '../service/scheme.js';
import type { WrittenTarget } from './identity.js';

/** Parameters that the parser has read, or that tune what the core does in its own way. */
const ALWAYS_KNOWN = [
  'user',
  'pass',
  'password',
  'host',
  'port',
  'scheme',
  'disabletls',
  'overflow',
  'store',
  'retry',
  'wait',
  'splitlines',
];

export interface CheckedSettings extends Pick<UrlSettings, 'titleSeparator' | 'destination'> {
  options: unknown;
  /** Only what the URL sets. */
  policy: Partial<Policy>;
  addresses: { address: unknown; written: WrittenTarget }[];
  /** The parameters that nothing has read. */
  ignored: string[];
}

function check<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const problems = result.error.issues.map((issue) => {
    const name = issue.path.findLast((key) => typeof key === 'string') ?? 'it';
    return describeIssue(name, { ...issue, path: [] });
  });
  throw new UrlProblem([...new Set(problems)].join(', and '));
}

function defined(fields: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** Apprise's spellings of the options that every section takes. */
export function sharedOptions(url: NotificationUrl): Record<string, unknown> {
  const verify = url.flag('verify');
  const [connect, read] = [url.param('cto'), url.param('rto')];
  return defined({
    tls_insecure: verify === undefined ? undefined : !verify,
    timeout: (connect ?? read) && Number(connect ?? 4) + Number(read ?? 4),
  });
}

function unread(url: NotificationUrl): [name: string, value: string][] {
  const read = new Set([...ALWAYS_KNOWN, ...[...url.asked].flat(2)]);
  return [...url.query].filter(([name]) => !read.has(name));
}

/** Reads a URL, and checks the result with its service's schemas. Throws `UrlProblem`. */
export function readSettings(url: NotificationUrl, scheme: Scheme, definition: ServiceDefinition): CheckedSettings {
  const settings = scheme.read(url);
  if (settings.addresses.length === 0) throw new UrlProblem('the recipient is missing');
  const shared = sharedOptions(url);
  // Any option of the service can be a parameter, such as `base_url` or `max_age`.
  const isOwn = (name: string): boolean => Object.hasOwn(definition.options.shape, name);
  const isOption = (name: string): boolean => isOwn(name) || Object.hasOwn(policySchema.shape, name);
  const rest = unread(url);
  const given = Object.fromEntries(rest.filter(([name]) => isOption(name)));
  const written = Object.entries({ ...defined(settings.options ?? {}), ...given });
  const options = Object.fromEntries(written.filter(([name]) => isOwn(name)));
  const policy = { ...shared, ...Object.fromEntries(written.filter(([name]) => !isOwn(name))) };
  return {
    options: check(definition.options, options),
    policy: Object.fromEntries(Object.entries(check(policySchema, policy)).filter(([name]) => name in policy)),
    addresses: settings.addresses.map((address) => ({
      address: check(definition.address, address),
      written: { options, policy, address },
    })),
    titleSeparator: settings.titleSeparator,
    destination: settings.destination,
    ignored: rest.map(([name]) => name).filter((name) => !isOption(name)),
  };
}
