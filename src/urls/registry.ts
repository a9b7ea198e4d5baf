// The built-in schemes are the files `targets/KIND/schemes/NAME`, so adding one edits no list. They are small, and
// the service NAME loads only when a URL needs it.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { readCatalog } from '../service/catalog.js';
import type { ServiceDefinition } from '../service/contract.js';
import { isLaterService } from '../service/first-release.js';
import { NotificationUrl } from '../service/notification-url.js';
import type { Scheme, UrlEntry } from '../service/scheme.js';

const TARGETS = path.join(import.meta.dirname, '../../targets');
const EXTENSION = path.extname(import.meta.filename);

export interface RegisteredScheme {
  scheme: Scheme;
  /** The name of its service. */
  service: string;
  /** A `later` form is built in, but release 1.0 left it to the `apprise` program. */
  origin: 'plugin' | 'first' | 'later' | 'program';
  load(): Promise<ServiceDefinition>;
}

/** The schemes of these plugins, by their names, and then the built-in ones. */
export async function loadSchemes(
  plugins: Iterable<readonly [name: string, definition: ServiceDefinition]> = [],
): Promise<RegisteredScheme[]> {
  const added = [...plugins].flatMap(([service, definition]) =>
    (definition.schemes ?? []).map(
      (scheme): RegisteredScheme => ({ scheme, service, origin: 'plugin', load: async () => definition }),
    ),
  );
  const builtIn = [...readCatalog().values()].map(async ({ name, kind, load }) => {
    const file = path.join(TARGETS, kind, 'schemes', name + EXTENSION);
    const schemes: Scheme[] = existsSync(file) ? (await import(pathToFileURL(file).href)).default : [];
    return schemes.map((scheme): RegisteredScheme => {
      const origin = scheme.isLater || isLaterService(name) ? 'later' : 'first';
      return { scheme, service: name, origin, load };
    });
  });
  return [...added, ...(await Promise.all(builtIn)).flat()];
}

export function parseEntry({ url, parameters = {} }: UrlEntry): NotificationUrl {
  return new NotificationUrl(url, Object.entries(parameters));
}

/** The first form that recognises the URL, or else the first of its name that takes any. No later form beats a plugin's. */
export function findScheme(schemes: readonly RegisteredScheme[], url: NotificationUrl): RegisteredScheme | undefined {
  const named = schemes.filter(({ scheme }) => scheme.names.includes(url.scheme));
  const among = (forms: readonly RegisteredScheme[]): RegisteredScheme | undefined =>
    forms.find(({ scheme }) => scheme.accepts?.(url)) ?? forms.find(({ scheme }) => !scheme.accepts);
  const found = among(named);
  return (found?.origin === 'later' && among(named.filter(({ origin }) => origin === 'plugin'))) || found;
}
