import type { z } from 'zod';
import { describeIssue } from '../config/options.js';
import type { ServiceDefinition } from '../service/contract.js';
import { type NotificationUrl, UrlProblem } from '../service/notification-url.js';
import { type Policy, policySchema } from '../service/policy.js';
import type { Scheme, UrlSettings } from '../service/scheme.js';
import type { WrittenTarget } from './identity.js';
import { type Overflow, readOverflow } from './overflow.js';
import { isTolerated, sharedOptions, unreadParameters } from './parameters.js';

interface CheckedAddress {
  address: unknown;
  /** Its place among the addresses of the scheme. */
  index: number;
  written: WrittenTarget;
  /** What release 1.0 wrote for it. */
  former: WrittenTarget[];
}

export interface CheckedSettings extends Omit<UrlSettings, 'options' | 'addresses' | 'former'> {
  options: unknown;
  /** Only what the URL sets. */
  policy: Partial<Policy>;
  addresses: CheckedAddress[];
  overflow: Overflow | undefined;
  /** The parameters that nothing has read. */
  ignored: string[];
}

function describeProblems({ issues }: z.ZodError): string {
  const problems = issues.map((issue) => {
    const name = issue.path.findLast((key) => typeof key === 'string') ?? 'it';
    return describeIssue(name, { ...issue, path: [] });
  });
  return [...new Set(problems)].join(', and ');
}

function check<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw new UrlProblem(describeProblems(result.error));
}

/** The addresses that the schema takes, each with its index. One bad recipient does not silence the others. */
function usableAddresses(url: NotificationUrl, schema: z.ZodType, addresses: readonly unknown[]): [number, unknown][] {
  const problemOf = (address: unknown): string | undefined => {
    const { error } = schema.safeParse(address);
    return error && describeProblems(error);
  };
  const isListed = (entry: unknown): boolean => Array.isArray(schema.safeParse([entry]).data);
  const thinned = addresses.map((address): unknown => {
    const problem = problemOf(address);
    return problem && Array.isArray(address) && address.some(isListed)
      ? url.usable(address, isListed, problem)
      : address;
  });
  const problem = thinned.map(problemOf).find(Boolean) ?? '';
  return url.usable([...thinned.entries()], ([, address]) => !problemOf(address), problem);
}

/** Reads a URL, and checks the result with its service's schemas. Throws `UrlProblem`. */
export function readSettings(url: NotificationUrl, scheme: Scheme, definition: ServiceDefinition): CheckedSettings {
  const { options: read, addresses, former, ...settings } = scheme.read(url);
  if (addresses.length === 0) throw new UrlProblem('the recipient is missing');
  const shared = sharedOptions(url);
  // A scheme that has asked for `overflow` passes it on.
  const overflow = url.asked.has('overflow') ? undefined : readOverflow(url);
  // Any option of the service can be a parameter, such as `base_url` or `max_age`.
  const isOwn = (name: string): boolean => Object.hasOwn(definition.options.shape, name);
  const isOption = (name: string): boolean => isOwn(name) || Object.hasOwn(policySchema.shape, name);
  const rest = unreadParameters(url);
  const given = Object.fromEntries(rest.filter(([name]) => isOption(name)));
  const sort = (fromScheme: Record<string, unknown> = {}): Omit<WrittenTarget, 'address'> => {
    const defined = Object.entries(fromScheme).filter(([, value]) => value !== undefined);
    const all = Object.entries({ ...Object.fromEntries(defined), ...given });
    return {
      options: Object.fromEntries(all.filter(([name]) => isOwn(name))),
      policy: { ...shared, ...Object.fromEntries(all.filter(([name]) => !isOwn(name))) },
    };
  };
  const [{ options, policy }, before] = [sort(read), sort({ ...read, ...former?.options })];
  return {
    ...settings,
    options: check(definition.options, options),
    policy: Object.fromEntries(Object.entries(check(policySchema, policy)).filter(([name]) => name in policy)),
    addresses: usableAddresses(url, definition.address, addresses).map(([index, address]) => ({
      address: check(definition.address, address),
      index,
      written: { options, policy, address },
      former: (former?.addresses?.[index] ?? [address]).map((address) => ({ ...before, address })),
    })),
    overflow,
    ignored: rest.filter(([name, value]) => !isOption(name) && !isTolerated(url, name, value)).map(([name]) => name),
  };
}
