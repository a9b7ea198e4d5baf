import { existsSync } from 'node:fs';
import path from 'node:path';
import { collectSecrets } from '../base/secrets.js';
import { closest } from '../base/suggest.js';
import { isDict } from '../text/value.js';
import { Diagnostics } from './diagnostics.js';
import { readWrittenSections } from './include.js';
import type { WrittenSection } from './ini.js';
import { readOption } from './option.js';
import { formatPlace, type Option, type Place, SERVICE_PREFIX, type Section, serviceName } from './section.js';
import { readSettings, type Settings } from './settings.js';
import { Variables } from './variables.js';

export interface Configuration {
  file: string;
  settings: Settings;
  /** All but `[DEFAULT]`, in file order. */
  sections: Section[];
  rules: Section[];
  /** The `[config:NAME]` sections, launched or not. */
  services: Section[];
  failover?: Section | undefined;
  cron?: Section | undefined;
  /** What to mask. It grows as services are launched. */
  secrets: Set<string>;
  /** The absolute path: in the working directory if it exists there, else in the file's folder. */
  resolvePath(relative: string): string;
}

/** The options of `[DEFAULT]` times the sections, so that a small file cannot fill the memory. */
const MOST_INHERITED = 1_000_000;
const SPECIAL_SECTIONS = ['defaults', 'failover', 'cron'];

export function findConfigFile(flag?: string): string {
  return flag || process.env.MQTTWARNINI || 'mqttwarn.ini';
}

function isService({ name }: { name: string }): boolean {
  return name.startsWith(SERVICE_PREFIX);
}

function isRule(section: { name: string }): boolean {
  return !isService(section) && !SPECIAL_SECTIONS.includes(section.name);
}

function mention(earlier: Place, from: Place): string {
  return earlier.file === from.file ? `on line ${earlier.line}` : `at ${formatPlace(earlier)}`;
}

/** `[DEFAULT]` may be continued anywhere, and `[defaults]` in another file. Any other name is taken once. */
function groupByName(sections: WrittenSection[], diagnostics: Diagnostics): Map<string, WrittenSection> {
  const byName = new Map<string, WrittenSection>();
  for (const section of sections) {
    const { name, place } = section;
    const earlier = byName.get(name);
    if (!earlier) {
      byName.set(name, section);
    } else if (name === 'DEFAULT' || (name === 'defaults' && earlier.place.file !== place.file)) {
      for (const option of section.options) earlier.options.push(option);
    } else {
      let fix = 'merge the two';
      if (isRule(section)) fix = `give each its own name, and the line topic = ${name}`;
      if (isService(section)) fix += `, or rename one and give it the line module = ${serviceName(section)}`;
      diagnostics.error(place, `there is already a section [${name}] ${mention(earlier.place, place)}`, fix);
    }
  }
  return byName;
}

function optionKey(name: string): string {
  return name.replace(/^[^.]*/, (head) => head.toLowerCase());
}

function readSection(
  { name, place, options: written }: WrittenSection,
  inherited: ReadonlyMap<string, Option>,
  variables: Variables,
  diagnostics: Diagnostics,
): Section {
  const options = new Map<string, Option>();
  for (const option of written) {
    const key = optionKey(option.name);
    const earlier = options.get(key);
    if (!earlier) options.set(key, readOption(option, variables, diagnostics));
    else if (name !== 'defaults' || key !== 'include') {
      const message = `[${name}] already has ${option.name} ${mention(earlier.place, option.place)}`;
      diagnostics.error(option.place, message, 'remove one, or add the [heading] that is missing between them');
    }
  }
  for (const [key, option] of inherited) if (!options.has(key)) options.set(key, option);
  return { name, place, options };
}

function inheritedOptions({ options, place }: Section, heirs: number, diagnostics: Diagnostics): Map<string, Option> {
  if (options.size * heirs <= MOST_INHERITED) {
    return new Map([...options].map(([key, option]) => [key, { ...option, isInherited: true }]));
  }
  const message = `[DEFAULT] gives ${options.size} options to each of ${heirs} sections, which is more than ${MOST_INHERITED} in all`;
  diagnostics.error(place, message, 'move options to the sections that use them');
  return new Map();
}

/** A slip in the heading of a special section silently makes it a rule. */
function warnIfMisnamed({ name, place, options }: Section, diagnostics: Diagnostics): void {
  if (name.includes('/') || options.has('topic')) return;
  const [, word = '', service] = /^([a-z]+)(?:\W+|_)(.+)$/i.exec(name) ?? [];
  const isServiceLike = service && closest(word, ['config']) && isDict(options.get('targets')?.value);
  const special = options.has('targets') || options.has('notify') ? ['failover'] : SPECIAL_SECTIONS;
  const meant = isServiceLike ? SERVICE_PREFIX + service : closest(name, special, { prefixes: false });
  if (meant) diagnostics.warn(place, `[${name}] is read as a rule for that topic`, `did you mean [${meant}]?`);
}

function pathResolver(file: string): Configuration['resolvePath'] {
  return (relative) => (existsSync(relative) ? path.resolve(relative) : path.resolve(path.dirname(file), relative));
}

function assemble(
  file: string,
  written: WrittenSection[],
  variables: Variables,
  diagnostics: Diagnostics,
  launch?: string[],
): Configuration {
  const byName = groupByName(written, diagnostics);
  const find = (name: string): WrittenSection => byName.get(name) ?? { name, place: { file, line: 0 }, options: [] };
  const shared = readSection(find('DEFAULT'), new Map(), variables, diagnostics);
  byName.delete('DEFAULT');
  const inherited = inheritedOptions(shared, byName.size, diagnostics);

  const secrets = new Set<string>();
  const resolvePath = pathResolver(file);
  const defaults = readSection(find('defaults'), inherited, variables, diagnostics);
  const settings = collectSecrets(secrets, () => readSettings(defaults, resolvePath, diagnostics));

  if (launch) settings.launch = launch;
  const launched = settings.launch && new Set(settings.launch);
  const sections = [...byName.values()].map((section) => {
    if (section.name === 'defaults') return defaults;
    // Real files keep sections that they no longer launch, whose variables nobody sets.
    const isLeftover = isService(section) && launched?.has(serviceName(section)) === false;
    return readSection(section, inherited, variables, isLeftover ? new Diagnostics() : diagnostics);
  });
  const rules = sections.filter(isRule);
  for (const rule of rules) warnIfMisnamed(rule, diagnostics);
  return {
    file,
    settings,
    sections,
    rules,
    services: sections.filter(isService),
    failover: sections.find(({ name }) => name === 'failover'),
    cron: sections.find(({ name }) => name === 'cron'),
    secrets,
    resolvePath,
  };
}

/** Reports what is wrong with the file, and gives what can be made of the rest. `launch` beats the file's own. */
export function readConfiguration(file: string, diagnostics: Diagnostics, launch?: string[]): Configuration {
  const variables = new Variables(pathResolver(file));
  return assemble(file, readWrittenSections(file, variables, diagnostics), variables, diagnostics, launch);
}

/** What an empty file of this name would give. */
export function emptyConfiguration(file: string, launch?: string[]): Configuration {
  return assemble(file, [], new Variables(pathResolver(file)), new Diagnostics(), launch);
}
