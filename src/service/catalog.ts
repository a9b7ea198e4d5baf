// The built-in services are the files `targets/KIND/NAME`, so adding one edits no list.
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ServiceDefinition } from './contract.js';

const TARGETS = path.join(import.meta.dirname, '../../targets');
/** The folder of helpers that several kinds use. */
const SHARED = 'shared';
const EXTENSION = path.extname(import.meta.filename);

/** Other names under which mqttwarn knows a service. */
export const ALIASES: ReadonlyMap<string, string> = new Map([
  ['http_urllib', 'http'],
  ['apprise', 'apprise_single'],
  ['osxnotify', 'desktopnotify'],
]);

export interface CatalogEntry {
  name: string;
  /** Its folder, such as `databases`. */
  kind: string;
  load(): Promise<ServiceDefinition>;
}

/** Every built-in service, by name. None is loaded until it is asked for. */
export function readCatalog(): Map<string, CatalogEntry> {
  const kinds = readdirSync(TARGETS).filter((folder) => folder !== SHARED);
  const entries = kinds.flatMap((kind) =>
    readdirSync(path.join(TARGETS, kind))
      .filter((file) => file.endsWith(EXTENSION))
      .map((file): CatalogEntry => {
        const url = pathToFileURL(path.join(TARGETS, kind, file)).href;
        return { name: path.basename(file, EXTENSION), kind, load: async () => (await import(url)).default };
      }),
  );
  return new Map(entries.sort((a, b) => (a.name < b.name ? -1 : 1)).map((entry) => [entry.name, entry]));
}
