import { collectSecrets } from '../base/secrets.js';
import { closest } from '../config/suggest.js';
import { type NotificationUrl, UrlProblem } from '../service/notification-url.js';
import { defaultPolicy } from '../service/policy.js';
import type { UrlEntry, UrlSource } from '../service/scheme.js';
import type { ConfiguredService, Target } from '../service/target.js';
import { forwardKeys, prependTitle, withChanges } from './adapt.js';
import { destinationOf, nameOf } from './identity.js';
import { looksLikeToken, maskUrl } from './label.js';
import { idAsProgram, programScheme } from './program.js';
import { findScheme, parseEntry, type RegisteredScheme } from './registry.js';
import { type CheckedSettings, readSettings } from './settings.js';

/** Keys such as `to`, or `tags` on an Apprise API server, would let a publisher choose the recipients. */
const COSMETIC = ['priority', 'click', 'sound', ':sound'];

interface ResolvedUrl {
  /** One for each recipient. */
  targets: Target[];
  /** The parameters that have no effect. */
  ignored: string[];
}

/** The section that a URL is written in. It lends its name and its policy. */
export interface UrlOwner extends Pick<ConfiguredService, 'name' | 'policy'> {
  forward: UrlSource['forward'];
}

function unknownScheme({ scheme }: NotificationUrl, schemes: readonly RegisteredScheme[]): UrlProblem {
  const names = schemes.flatMap((each) => each.scheme.names);
  const near = names.includes(scheme) ? undefined : closest(scheme, names);
  return new UrlProblem(
    `${names.includes(scheme) ? 'this form of ' : ''}${scheme}:// is not built in`,
    `${near ? `did you mean ${near}://? Otherwise ` : ''}install the apprise program, or put the URL on an Apprise ` +
      'API server and name that as apprise://host/key',
  );
}

function choose(entry: UrlEntry, schemes: readonly RegisteredScheme[]): RegisteredScheme {
  const url = parseEntry(entry);
  const isWeb = /^https?$/.test(url.scheme);
  const found = findScheme(schemes, url) ?? (isWeb ? undefined : programScheme());
  if (found) return found;
  if (!isWeb) throw unknownScheme(url, schemes);
  const [s, web] = [url.secure ? 's' : '', `${url.scheme}://`];
  throw new UrlProblem(
    `this ${web} URL is not the webhook of a known provider`,
    `write its scheme in place of ${web}, such as ntfy${s}://, or json${s}:// for a webhook of your own`,
  );
}

/** The targets that a URL stands for. Its secrets are added to `secrets`. Throws `UrlProblem`. */
export async function resolveUrl(
  entry: UrlEntry,
  schemes: readonly RegisteredScheme[],
  secrets: Set<string>,
  owner?: UrlOwner,
): Promise<ResolvedUrl> {
  const url = parseEntry(entry);
  const { scheme, service: serviceName, load } = choose(entry, schemes);
  const definition = await load();
  const own = new Set([url.password ?? '', ...url.path.filter(looksLikeToken)]);
  let settings: CheckedSettings;
  try {
    settings = collectSecrets(own, () => readSettings(url, scheme, definition));
  } catch (error) {
    throw error instanceof UrlProblem ? new UrlProblem(error.message, error.fix ?? `write ${scheme.form}`) : error;
  } finally {
    for (const secret of own) secrets.add(secret);
  }

  const { options, addresses, ignored, titleSeparator } = settings;
  const readdress = (address: unknown, parameters: Record<string, string>): unknown => {
    const changed = parseEntry({ url: entry.url, parameters: { ...entry.parameters, ...parameters } });
    const index = addresses.findIndex((each) => each.address === address);
    return definition.address.parse(scheme.read(changed).addresses[index]);
  };
  const forwarded = owner ? (owner.forward ?? [...COSMETIC, ...(scheme.cosmetic ?? [])]) : [];
  const changes = [
    ...(forwarded.length > 0 ? [forwardKeys(forwarded, readdress)] : []),
    ...(titleSeparator ? [prependTitle(titleSeparator)] : []),
  ];
  const service = {
    name: owner?.name ?? serviceName,
    definition: withChanges(definition, changes),
    options,
    policy: { ...defaultPolicy(definition), ...owner?.policy, ...settings.policy },
  };
  const label = maskUrl(url, own);
  const targets = addresses.map(({ address, written }): Target => {
    const name = nameOf(serviceName, written);
    const id = `${service.name}:${name}`;
    const formerIds = [idAsProgram(url, owner?.name)].filter((former) => former !== id);
    const destination = settings.destination && destinationOf(serviceName, settings.destination, written);
    const markup = definition.markup?.(options, address);
    return { id, formerIds, destination, label, name, service, address, markup };
  });
  return { targets, ignored };
}
