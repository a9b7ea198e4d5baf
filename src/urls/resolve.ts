import { createHash } from 'node:crypto';
import { collectSecrets } from '../base/secrets.js';
import { UrlProblem } from '../service/notification-url.js';
import { defaultPolicy } from '../service/policy.js';
import type { UrlEntry } from '../service/scheme.js';
import type { Target } from '../service/target.js';
import { looksLikeToken, maskUrl } from './label.js';
import { findScheme, parseEntry, type RegisteredScheme } from './registry.js';
import { readSettings } from './settings.js';

export interface ResolvedUrl {
  /** One for each recipient. */
  targets: Target[];
  /** The parameters that have no effect. */
  ignored: string[];
}

/** The targets that a URL stands for. Its secrets are added to `secrets`. Throws `UrlProblem`. */
export async function resolveUrl(
  entry: UrlEntry,
  schemes: readonly RegisteredScheme[],
  secrets: Set<string>,
): Promise<ResolvedUrl> {
  const url = parseEntry(entry);
  const found = findScheme(schemes, entry);
  if (!found) throw new UrlProblem(`${url.scheme}:// is not known`);
  const definition = await found.load();
  const own = new Set([url.password ?? '', ...url.path.filter(looksLikeToken)]);
  const { options, policy, addresses, ignored } = collectSecrets(own, () =>
    readSettings(url, found.scheme, definition),
  );
  for (const secret of own) secrets.add(secret);
  const service = { name: found.service, definition, options, policy: { ...defaultPolicy(definition), ...policy } };
  const label = maskUrl(url, own);
  const targets = addresses.map(({ address, identity }) => {
    const name = createHash('sha256').update(identity).digest('hex').slice(0, 12);
    return {
      id: `${service.name}:${name}`,
      label,
      name,
      service,
      address,
      markup: definition.markup?.(options, address),
    };
  });
  return { targets, ignored };
}
