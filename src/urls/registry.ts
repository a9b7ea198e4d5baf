// The built-in schemes are the files `targets/KIND/schemes/NAME`, so adding one edits no list. They are small, and
// the service NAME loads only when a URL needs it.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { readCatalog } from '../service/catalog.js';
import type { ServiceDefinition } from '../service/contract.js';
import { NotificationUrl } from '../service/notification-url.js';
import type { Scheme, UrlEntry } from '../service/scheme.js';

const TARGETS = path.join(import.meta.dirname, '../../targets');
const EXTENSION = path.extname(import.meta.filename);

export interface RegisteredScheme {
  scheme: Scheme;
  /** The name of its service. */
  service: string;
  load(): Promise<ServiceDefinition>;
}

/** The schemes of these plugins, by their names, and then the built-in ones. */
export async function loadSchemes(
  plugins: Iterable<readonly [name: string, definition: ServiceDefinition]> = [],
): Promise<RegisteredScheme[]> {
  const added = [...plugins].flatMap(([service, definition]) =>
    (definition.schemes ?? []).map((scheme) => ({ scheme, service, load: async () => definition })),
  );
  const builtIn = [...readCatalog().values()].map(async ({ name, kind, load }) => {
    const file = path.join(TARGETS, kind, 'schemes', name + EXTENSION);
    const schemes: Scheme[] = existsSync(file) ? (await import(pathToFileURL(file).href)).default : [];
    return schemes.map((scheme) => ({ scheme, service: name, load }));
  });
  return [...added, ...(await Promise.all(builtIn)).flat()];
}

export function parseEntry({ url, parameters = {} }: UrlEntry): NotificationUrl {
  return new NotificationUrl(url, Object.entries(parameters));
}

/** The first form that recognises the URL, or else the first of its name that takes any. */
export function findScheme(schemes: readonly RegisteredScheme[], url: NotificationUrl): RegisteredScheme | undefined {
  const named = schemes.filter(({ scheme }) => scheme.names.includes(url.scheme));
  return named.find(({ scheme }) => scheme.accepts?.(url)) ?? named.find(({ scheme }) => !scheme.accepts);
}
