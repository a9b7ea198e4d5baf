// Makes the targets of a URL whose scheme is known.
import { collectSecrets } from '../base/secrets.js';
import type { ServiceDefinition } from '../service/contract.js';
import { UrlProblem, type UrlWarning } from '../service/notification-url.js';
import { defaultPolicy } from '../service/policy.js';
import type { Scheme, UrlEntry, UrlSource } from '../service/scheme.js';
import type { ConfiguredService, Target } from '../service/target.js';
import { convertMessage, forwardKeys, prependTitle, type SendWrapper, withWrappers } from './adapt.js';
import { destinationOf, nameOf } from './identity.js';
import { looksLikeToken, maskUrl } from './label.js';
import { readLeniently, type UrlReading } from './lenient.js';
import { handleOverflow } from './overflow.js';
import { idAsProgram } from './program.js';
import { parseEntry, type RegisteredScheme } from './registry.js';
import { type CheckedSettings, readSettings } from './settings.js';

/** Keys such as `to`, or `tags` on an Apprise API server, would let a publisher choose the recipients. */
const COSMETIC = ['priority', 'click', 'sound', ':sound'];

export interface ResolvedUrl {
  /** One for each recipient. */
  targets: Target[];
  warnings: UrlWarning[];
  /** How mqttwarn sends this URL otherwise. */
  difference: UrlWarning | undefined;
}

/** The section that a URL is written in. It lends its name and its policy. */
export interface UrlOwner extends Pick<ConfiguredService, 'name' | 'policy'> {
  forward: UrlSource['forward'];
}

type CheckedUrl = UrlReading<CheckedSettings>;

/** Lets the data's keys act as parameters: the URL is read again with them, for the address that a job has. */
function forwarding(
  keys: readonly string[],
  checked: CheckedUrl,
  scheme: Scheme,
  definition: ServiceDefinition,
): SendWrapper {
  const { entry, url, result } = checked;
  return forwardKeys(keys, (address, parameters) => {
    const changed = parseEntry({ url: entry.url, parameters: { ...entry.parameters, ...parameters } });
    const { index = -1 } = result.addresses.find((each) => each.address === address) ?? {};
    const written = scheme.read(changed).addresses[index];
    const fault = changed.warnings.find(({ message }) => !url.warnings.some((known) => known.message === message));
    if (fault) throw new UrlProblem(fault.message);
    return definition.address.parse(written);
  });
}

function warningsOf({ url, result }: CheckedUrl, definition: ServiceDefinition): UrlWarning[] {
  const { options, addresses, ignored } = result;
  const retired = addresses.flatMap(({ address }) => definition.whyRetired?.(options, address) ?? []);
  const unused = ignored.length > 0 ? [`these parameters have no effect: ${ignored.join(', ')}`] : [];
  return [...url.warnings, ...[...new Set(retired), ...unused].map((message) => ({ message }))];
}

/** Adds the URL's secrets to `secrets`. Throws `UrlProblem`. */
export async function makeTargets(
  entry: UrlEntry,
  { scheme, service: serviceName, load }: RegisteredScheme,
  secrets: Set<string>,
  owner: UrlOwner | undefined,
): Promise<ResolvedUrl> {
  const url = parseEntry(entry);
  const definition = await load();
  const own = new Set([url.password ?? '', ...url.path.filter(looksLikeToken)]);
  let checked: CheckedUrl;
  try {
    checked = collectSecrets(own, () => readLeniently(entry, (read) => readSettings(read, scheme, definition)));
  } catch (error) {
    throw error instanceof UrlProblem ? new UrlProblem(error.message, error.fix ?? `write ${scheme.form}`) : error;
  } finally {
    for (const secret of own) secrets.add(secret);
  }

  const { options, policy, addresses, titleSeparator, conversion, overflow, limit, destination } = checked.result;
  const markups = addresses.map(({ address }) =>
    conversion ? conversion.markup : definition.markup?.(options, address),
  );
  const forwarded = owner ? (owner.forward ?? [...COSMETIC, ...(scheme.cosmetic ?? [])]) : [];
  const wrappers = [
    forwarded.length > 0 ? forwarding(forwarded, checked, scheme, definition) : undefined,
    conversion && convertMessage(conversion),
    titleSeparator ? prependTitle(titleSeparator) : undefined,
    overflow && handleOverflow(overflow, limit, markups.some(Boolean)),
  ].filter((wrapper) => wrapper !== undefined);
  const service = {
    name: owner?.name ?? serviceName,
    definition: withWrappers(definition, wrappers),
    options,
    policy: { ...defaultPolicy(definition), ...owner?.policy, ...policy },
  };

  const label = maskUrl(url, own);
  const handling = [conversion?.name, overflow].filter((step) => step !== undefined);
  const targets = addresses.map(({ address, written, former }, index): Target => {
    const name = nameOf(serviceName, written, handling);
    const id = `${service.name}:${name}`;
    const earlier = [
      idAsProgram(url, owner?.name),
      ...former.map((each) => `${service.name}:${nameOf(serviceName, each)}`),
    ];
    return {
      id,
      formerIds: earlier.filter((each) => each !== id),
      destination: destination && destinationOf(serviceName, destination, written),
      label,
      name,
      service,
      address,
      markup: markups[index],
    };
  });
  return { targets, warnings: warningsOf(checked, definition), difference: checked.result.difference };
}
