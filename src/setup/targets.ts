// Launches the services of a configuration, and answers which targets a rule means.

import { didYouMean } from '../base/suggest.js';
import type { Configuration } from '../config/configuration.js';
import { Diagnostics } from '../config/diagnostics.js';
import { SERVICE_PREFIX, serviceName } from '../config/section.js';
import type { Target, TargetDirectory } from '../service/target.js';
import { findBuiltIn, type LoadingContext, loadDefinition } from './definitions.js';
import { type LaunchedService, launchService } from './services.js';
import type { LaunchedSection } from './urls.js';

/** By name. Undefined for one that has errors, which need no second message from each rule that uses it. */
type Launched = Map<string, LaunchedService | undefined>;
type Miss = Exclude<ReturnType<TargetDirectory['find']>, readonly Target[]>;

const MOST_NAMES_LISTED = 10;

async function launchAll(
  configuration: Configuration,
  sources: LoadingContext,
): Promise<{ launched: Launched; launches: LaunchedSection[] }> {
  const { diagnostics } = sources;
  const sections = new Map(configuration.services.map((section) => [serviceName(section), section]));
  const launchOption = configuration.sections.find(({ name }) => name === 'defaults')?.options.get('launch');
  const place = launchOption?.place ?? { file: configuration.file, line: 0 };
  const launched: Launched = new Map();
  const launches: LaunchedSection[] = [];

  for (const name of new Set(configuration.settings.launch ?? sections.keys())) {
    const written = sections.get(name);
    const section = written ?? { name: SERVICE_PREFIX + name, place, options: new Map() };
    const definition = await loadDefinition(section, sources, written ? [] : [...sections.keys()]);
    // Without a section, a service is of use only if it needs no options. One message says so.
    const service =
      definition && launchService(section, definition, configuration, written ? diagnostics : new Diagnostics());
    if (definition && !written) {
      const fix = `add [${section.name}] as "mqttwarn services ${name}" shows it, or take ${name} out of launch`;
      diagnostics.warn(place, `${name} is launched, but has no section`, fix);
    }
    launched.set(name, definition && !written ? (service ?? { entries: new Map() }) : service);
    if (definition) launches.push({ section, definition, service });
  }
  return { launched, launches };
}

function explainUnknownService(name: string, configuration: Configuration, { catalog }: LoadingContext): Miss {
  const configured = configuration.services.map(serviceName);
  if (configured.includes(name)) {
    return { problem: `${name} is configured, but not launched`, fix: `add ${name} to launch in [defaults]` };
  }
  const howToAdd = findBuiltIn(catalog, name) && `add a section as "mqttwarn services ${name}" shows it`;
  return { problem: `there is no section [${SERVICE_PREFIX}${name}]`, fix: howToAdd ?? didYouMean(name, configured) };
}

function explainUnknownTarget(service: string, name: string | undefined, { entries, tagged }: LaunchedService): Miss {
  if (name === undefined) return { problem: `${service} has no usable target` };
  if (tagged) return { problem: `no URL of ${service} has the tags of ${name}` };
  if (entries.has(name)) return { problem: `the address of ${service}:${name} cannot be used` };
  const names = [...entries.keys()];
  const listed = names.length > 0 && names.length <= MOST_NAMES_LISTED ? `it has ${names.join(', ')}` : undefined;
  return { problem: `${service} has no target ${name}`, fix: didYouMean(name, names) ?? listed };
}

/** The targets of `notify`, by section. A configuration without URLs loads none of their code. */
async function loadUrls(
  configuration: Configuration,
  launches: readonly LaunchedSection[],
  sources: LoadingContext,
): Promise<Map<string, Target[]>> {
  const { rules, failover } = configuration;
  const notifying = [...rules, ...(failover ? [failover] : [])].filter(({ options }) => options.has('notify'));
  if (notifying.length === 0 && !launches.some(({ definition }) => definition.urls)) return new Map();
  const { addUrlTargets } = await import('./urls.js');
  return addUrlTargets(configuration, notifying, launches, sources);
}

export async function loadTargets(configuration: Configuration, sources: LoadingContext): Promise<TargetDirectory> {
  const { launched, launches } = await launchAll(configuration, sources);
  const notified = await loadUrls(configuration, launches, sources);
  const byService = new Map(
    [...launched].map(([name, service]) => [name, [...new Set([...(service?.entries.values() ?? [])].flat())]]),
  );
  const tagged = launches.map(({ service }) => service?.tagged?.all ?? []);

  return {
    all: [...new Set([...byService.values(), ...tagged, ...notified.values()].flat())],
    find(reference) {
      const colon = reference.indexOf(':');
      const name = (colon < 0 ? reference : reference.slice(0, colon)).trim();
      const entry = colon < 0 ? undefined : reference.slice(colon + 1).trim();
      const service = launched.get(name);
      if (!service) return launched.has(name) ? [] : explainUnknownService(name, configuration, sources);
      const targets =
        entry === undefined ? byService.get(name) : (service.entries.get(entry) ?? service.tagged?.select(entry));
      return targets?.length ? targets : explainUnknownTarget(name, entry, service);
    },
    notifiedBy: (section) => notified.get(section) ?? [],
  };
}
