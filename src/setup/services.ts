// From one `[config:NAME]` section to a service and its targets. Nothing is connected here.
import { collectSecrets, markSecret } from '../base/secrets.js';
import type { Configuration } from '../config/configuration.js';
import { Diagnostics } from '../config/diagnostics.js';
import { describeIssue, isSecretName, readOptions, warnUnknownOptions } from '../config/options.js';
import { type Place, type Section, serviceName } from '../config/section.js';
import type { ServiceDefinition } from '../service/contract.js';
import { type Policy, policySchema } from '../service/policy.js';
import type { ConfiguredService, Target } from '../service/target.js';
import { toPlain } from '../text/plain.js';
import { isDict, type Value } from '../text/value.js';
import { readPolicy } from './policy.js';

/** The name of the one target of a section without `targets`. */
const ONLY_TARGET = 'default';

export interface LaunchedService {
  /** What each entry of `targets` stands for. An entry with a malformed address stands for nothing. */
  entries: Map<string, Target[]>;
  /** For a section whose targets are not all named in advance: all of them, and those that a name selects. */
  tagged?: { all: Target[]; select(...filters: string[]): Target[] };
}

interface Entry {
  name: string;
  address: Value;
  place: Place;
}

/** A plugin declares no options, and takes any. */
function takesAnyOption(definition: ServiceDefinition): boolean {
  const { catchall } = definition.options.def;
  return catchall !== undefined && catchall._zod.def.type !== 'never';
}

/** Where no schema says what is secret, the names have to. */
function markNamedSecrets(name: string, value: Value): void {
  if (isDict(value)) for (const [key, item] of Object.entries(value)) markNamedSecrets(key, item);
  else if (Array.isArray(value)) for (const item of value) markNamedSecrets(name, item);
  else if (isSecretName(name) && value !== null && typeof value !== 'boolean') markSecret(String(toPlain(value)));
}

/** A plugin may have its own meaning for a name such as `timeout`, so what does not fit is only a warning. */
function readPluginPolicy(...[section, definition, configuration, diagnostics]: Parameters<typeof readPolicy>): Policy {
  const misfits = new Diagnostics();
  const policy = readPolicy(section, definition, configuration, misfits);
  for (const misfit of misfits.all) diagnostics.report('warning', misfit);
  for (const name of ['timeout', 'max_age', 'rate_limit', 'concurrency']) {
    const option = Object.hasOwn(definition.options.shape, name) ? section.options.get(name) : undefined;
    // A service written with `defineService` declares its options on purpose.
    if (!option || definition.needs !== 'returned value') continue;
    const message = `the plugin reads ${name}, so it is the plugin's own and does not govern the queue`;
    diagnostics.warn(option.place, message, `rename it in both files, as ${name} is also an option of every service`);
  }
  return policy;
}

function readService(
  section: Section,
  definition: ServiceDefinition,
  configuration: Configuration,
  diagnostics: Diagnostics,
): ConfiguredService | undefined {
  const isPlugin = takesAnyOption(definition);
  if (isPlugin) {
    for (const [name, { value }] of section.options) markNamedSecrets(name, value);
  } else {
    const known = [...Object.keys(definition.options.shape), ...Object.keys(policySchema.shape), 'module', 'targets'];
    warnUnknownOptions(section, known, diagnostics);
  }
  const policy = (isPlugin ? readPluginPolicy : readPolicy)(section, definition, configuration, diagnostics);
  const options = readOptions(section, definition.options, diagnostics);
  return options === undefined ? undefined : { name: serviceName(section), definition, options, policy };
}

function readEntries(section: Section, diagnostics: Diagnostics): Entry[] | undefined {
  const option = section.options.get('targets');
  if (option?.isBroken) return undefined;
  if (!option?.value) return [{ name: ONLY_TARGET, address: [], place: section.place }];
  const { value, place, keyPlaces, flaw, isInherited } = option;
  if (isDict(value)) {
    return Object.entries(value).map(([name, address]) => ({ name, address, place: keyPlaces?.get(name) ?? place }));
  }
  // In [DEFAULT], `targets` is meant for the rules.
  if (isInherited) return [{ name: ONLY_TARGET, address: [], place: section.place }];
  const message = `in [${section.name}], targets must be a dictionary`;
  diagnostics.report('error', flaw ?? { place, message, fix: "write targets = {'name': [address]}" });
  return undefined;
}

function exampleOfTargets({ example }: ServiceDefinition): string | undefined {
  const [written] = /^targets\s*=.*(?:\n\s+.*)*/m.exec(example) ?? [];
  return written && `for example, ${written.replace(/\s+/g, ' ')}`;
}

function readTargets(service: ConfiguredService, { name, address, place }: Entry, diagnostics: Diagnostics): Target[] {
  const { definition, options } = service;
  const id = `${service.name}:${name}`;
  const { success, data, error } = definition.address.safeParse(toPlain(address));
  const retired = success && definition.whyRetired?.(options, data);
  if (retired) diagnostics.warn(place, `${id}: ${retired}`);
  if (success) return [{ id, label: id, name, service, address: data, markup: definition.markup?.(options, data) }];
  const problems = error.issues.map((issue) => describeIssue(issue.path.length > 0 ? '' : 'it', issue));
  diagnostics.warn(place, `the address of ${id} is left out: ${problems.join('; ')}`, exampleOfTargets(definition));
  return [];
}

/** Undefined after reporting an error. Its secrets are added to those of the configuration. */
export function launchService(
  section: Section,
  definition: ServiceDefinition,
  configuration: Configuration,
  diagnostics: Diagnostics,
): LaunchedService | undefined {
  // A section that only names a plugin with schemes is there for its URLs.
  const isForUrls =
    definition.schemes && [...section.options].every(([name, { isInherited }]) => isInherited || name === 'module');
  if (isForUrls) return { entries: new Map() };
  if (definition.retired) diagnostics.warn(section.place, `${serviceName(section)}: ${definition.retired}`);
  return collectSecrets(configuration.secrets, () => {
    const service = readService(section, definition, configuration, diagnostics);
    const entries = readEntries(section, diagnostics);
    if (!service || !entries) return undefined;
    const servesHttp = configuration.settings.http_listen !== undefined;
    for (const warning of definition.warnings?.(service.options, { servesHttp }) ?? []) {
      diagnostics.warn(section.place, `${service.name}: ${warning}`);
    }
    return { entries: new Map(entries.map((entry) => [entry.name, readTargets(service, entry, diagnostics)])) };
  });
}
