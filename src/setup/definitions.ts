// Finds the code behind a service section.

import { didYouMean } from '../base/suggest.js';
import type { Diagnostics } from '../config/diagnostics.js';
import { type Section, serviceName, withoutComment } from '../config/section.js';
import type { UserCode } from '../functions/user-code.js';
import { ALIASES, type CatalogEntry } from '../service/catalog.js';
import type { ServiceDefinition } from '../service/contract.js';
import { isLaterService } from '../service/first-release.js';

export interface LoadingContext {
  catalog: ReadonlyMap<string, CatalogEntry>;
  userCode: Pick<UserCode, 'loadPlugin'>;
  diagnostics: Diagnostics;
  /** True fetches no remote file. */
  offline?: boolean | undefined;
}

/** The built-in service of this name, alias, or name as a Python module. */
export function findBuiltIn(catalog: LoadingContext['catalog'], module: string): CatalogEntry | undefined {
  const name = module.replace(/^mqttwarn\.services\./, '');
  return catalog.get(ALIASES.get(name) ?? name);
}

/** Undefined after reporting an error. `otherNames` are what an unknown name may be a slip for. */
export async function loadDefinition(
  section: Section,
  { catalog, userCode, diagnostics }: LoadingContext,
  otherNames: readonly string[] = [],
): Promise<ServiceDefinition | undefined> {
  const option = section.options.get('module');
  if (option?.isBroken) return undefined;
  const module = (option?.value && withoutComment(option.bare)) || serviceName(section);
  const builtIn = findBuiltIn(catalog, module);
  if (builtIn && !isLaterService(builtIn.name)) return builtIn.load();

  // A user's plugin beats a service that was added later, also when it is broken.
  const reported = diagnostics.all.length;
  const plugin = await userCode.loadPlugin(module, section, { mayBeOtherCode: builtIn !== undefined });
  if (plugin || diagnostics.all.length > reported) return plugin;
  if (builtIn) return builtIn.load();

  const fix =
    didYouMean(module, [...otherNames, ...catalog.keys(), ...ALIASES.keys()]) ??
    'set module to a name from "mqttwarn services", or to the file of a plugin';
  diagnostics.error((option ?? section).place, `there is no service or plugin named ${module}`, fix);
  return undefined;
}
