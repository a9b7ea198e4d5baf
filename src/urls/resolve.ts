// Chooses who sends a URL: a plugin, a built-in service or the `apprise` program.
import { closest } from '../base/suggest.js';
import { type NotificationUrl, UrlProblem } from '../service/notification-url.js';
import type { UrlEntry } from '../service/scheme.js';
import { programScheme } from './program.js';
import { findScheme, parseEntry, type RegisteredScheme } from './registry.js';
import { makeTargets, type ResolvedUrl, type UrlOwner } from './targets.js';

export interface UrlContext {
  /** The section that the URL is written in, unless it is in a rule. */
  owner?: UrlOwner | undefined;
  /** True if the rule has an option such as `format.apprise`, which counts on the program sending. */
  namesProgram?: boolean;
}

function isWeb({ scheme }: NotificationUrl): boolean {
  return scheme === 'http' || scheme === 'https';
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

function choose(url: NotificationUrl, schemes: readonly RegisteredScheme[]): RegisteredScheme {
  const found = findScheme(schemes, url) ?? (isWeb(url) ? undefined : programScheme());
  if (found) return found;
  if (!isWeb(url)) throw unknownScheme(url, schemes);
  const [s, web] = [url.secure ? 's' : '', `${url.scheme}://`];
  throw new UrlProblem(
    `this ${web} URL is not the webhook of a known provider`,
    `write its scheme in place of ${web}, such as ntfy${s}://, or json${s}:// for a webhook of your own`,
  );
}

/**
 * The targets that a URL stands for. Its secrets are added to `secrets`. Throws `UrlProblem`.
 *
 * A URL that the program sent before its form was built in stays with the program, unless all of it is understood.
 */
export async function resolveUrl(
  entry: UrlEntry,
  schemes: readonly RegisteredScheme[],
  secrets: Set<string>,
  { owner, namesProgram }: UrlContext = {},
): Promise<ResolvedUrl> {
  const url = parseEntry(entry);
  const found = choose(url, schemes);
  const program = found.origin === 'later' && !isWeb(url) ? programScheme() : undefined;
  if (!program) return makeTargets(entry, found, secrets, owner);
  if (namesProgram) return makeTargets(entry, program, secrets, owner);

  const builtIn = await makeTargets(entry, found, secrets, owner).catch((error: unknown) => {
    if (error instanceof UrlProblem) return { warnings: [error] };
    throw error;
  });
  const [shortfall] = builtIn.warnings;
  if ('targets' in builtIn && !shortfall) return builtIn;
  const message = `it is left to the apprise program, since with the built-in service ${shortfall?.message}`;
  return { ...(await makeTargets(entry, program, secrets, owner)), warnings: [{ message, fix: shortfall?.fix }] };
}
