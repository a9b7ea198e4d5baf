// Makes targets of the notification URLs in `notify` options and in the sections that stand for URLs.
import { existsSync } from 'node:fs';
import type { Configuration } from '../config/configuration.js';
import type { Diagnostics } from '../config/diagnostics.js';
import { type Place, type Section, serviceName } from '../config/section.js';
import type { ServiceDefinition } from '../service/contract.js';
import { HttpClient } from '../service/http.js';
import { UrlProblem } from '../service/notification-url.js';
import type { UrlEntry } from '../service/scheme.js';
import type { Target } from '../service/target.js';
import { tlsOptions } from '../service/tls.js';
import { str } from '../text/print.js';
import { loadAppriseConfig } from '../urls/apprise/load.js';
import { matchesTags } from '../urls/apprise/tags.js';
import { splitUrls } from '../urls/list.js';
import { loadSchemes, type RegisteredScheme } from '../urls/registry.js';
import { resolveUrl, type UrlContext } from '../urls/resolve.js';
import type { UrlOwner } from '../urls/targets.js';
import type { LoadingContext } from './definitions.js';
import type { LaunchedService } from './services.js';

export interface LaunchedSection {
  section: Section;
  definition: ServiceDefinition;
  /** Undefined if its section has errors. */
  service: LaunchedService | undefined;
}

/** The targets of all URLs. One that is written twice is one target, and no two targets have the same label. */
class UrlTargets {
  readonly #byId = new Map<string, Target>();
  readonly #labelUses = new Map<string, number>();

  constructor(
    private readonly schemes: readonly RegisteredScheme[],
    readonly configuration: Configuration,
    readonly diagnostics: Diagnostics,
    readonly offline: boolean,
  ) {}

  /** Reports a malformed URL as `subject`, since its text may hold a secret. */
  async add(
    entry: UrlEntry,
    place: Place,
    subject: string,
    context: UrlContext & { isFromMqttwarn?: boolean },
  ): Promise<Target[]> {
    const { secrets, resolvePath } = this.configuration;
    const [scheme] = /^[a-z][a-z\d+.-]{0,31}:\/\//i.exec(entry.url.trim()) ?? [];
    const name = scheme ? `${subject} (${scheme}…)` : subject;
    try {
      const { targets, warnings, difference } = await resolveUrl(entry, this.schemes, secrets, context);
      for (const { message, fix } of difference && context.isFromMqttwarn ? [...warnings, difference] : warnings) {
        this.diagnostics.warn(place, `${name}: ${message}`, fix);
      }
      const policy = targets[0]?.service.policy;
      if (policy?.ca_certs) policy.ca_certs = resolvePath(policy.ca_certs);
      if (policy?.ca_certs && !existsSync(policy.ca_certs)) throw new UrlProblem('the file of ca_certs is missing');
      return targets.map((target) => this.#keep(target));
    } catch (error) {
      if (!(error instanceof UrlProblem)) throw error;
      this.diagnostics.error(place, `${name}: ${error.message}`, error.fix);
      return [];
    }
  }

  #keep(target: Target): Target {
    const known = this.#byId.get(target.id);
    if (known) {
      // Two spellings of one target may have had a queue each.
      known.formerIds = [...new Set([...(known.formerIds ?? []), ...(target.formerIds ?? [])])];
      return known;
    }
    const uses = (this.#labelUses.get(target.label) ?? 0) + 1;
    this.#labelUses.set(target.label, uses);
    const kept = uses === 1 ? target : { ...target, label: `${target.label} #${uses}` };
    this.#byId.set(kept.id, kept);
    return kept;
  }
}

async function readNotify({ name, options }: Section, urls: UrlTargets): Promise<Target[]> {
  const option = options.get('notify');
  if (!option || option.isBroken) return [];
  const written = Array.isArray(option.value) ? option.value.map(str) : splitUrls(option.value ? option.bare : '');
  if (written.length === 0) urls.diagnostics.warn(option.place, `notify in [${name}] has no URL`);
  const namesProgram = [...options.keys()].some((key) => key.endsWith('.apprise'));
  const targets: Target[] = [];
  for (const [index, url] of written.entries()) {
    const subject = `${written.length > 1 ? `URL ${index + 1}` : 'the URL'} of notify in [${name}]`;
    targets.push(...(await urls.add({ url }, option.place, subject, { namesProgram })));
  }
  return [...new Set(targets)];
}

/** `standIn` takes the place of the URLs in remote files that are not fetched, whatever their tags. */
async function readTagged(
  config: string,
  place: Place,
  owner: UrlOwner,
  standIn: Target,
  urls: UrlTargets,
): Promise<Tagged> {
  const {
    configuration: { resolvePath },
    diagnostics,
  } = urls;
  const found: { tags: readonly string[]; targets: Target[] }[] = [];
  const http = new HttpClient(tlsOptions(owner.policy));
  const complain = (at: Place, message: string): void => diagnostics.error(at, message);
  const skip = (at: Place): void => {
    diagnostics.warn(at, 'this remote Apprise configuration is not fetched', 'check --connect and try --send fetch it');
    found.push({ tags: ['always'], targets: [standIn] });
  };
  const around = { http, complain, resolvePath, skipRemote: urls.offline ? skip : undefined };
  const entries = await loadAppriseConfig(config, place, around).finally(() => http.close());
  for (const entry of entries)
    found.push({ ...entry, targets: await urls.add(entry, entry.place, 'this URL', { owner }) });
  const select = (...filters: string[]): Target[] => [
    ...new Set(found.flatMap(({ tags, targets }) => (matchesTags(tags, filters) ? targets : []))),
  ];
  return { all: select('all'), select };
}

type Tagged = NonNullable<LaunchedService['tagged']>;

/** Puts the targets of its URLs in the place of each of the section's own. */
async function expand({ section, definition, service: launched }: LaunchedSection, urls: UrlTargets): Promise<void> {
  if (!launched || !definition.urls) return;
  const written = section.options.get('targets');
  for (const [name, [target]] of launched.entries) {
    if (!target) continue;
    const source = definition.urls(target.service.options, target.address);
    const owner = { ...target.service, forward: source.forward };
    const { place } = section.options.get('config') ?? section.options.get('baseuri') ?? written ?? section;
    const targets: Target[] = [];
    if ('config' in source) {
      const standIn = { ...target, label: `the remote URLs of ${owner.name}` };
      launched.tagged ??= await readTagged(source.config, place, owner, standIn, urls);
      const filters = source.filters.length > 0 ? source.filters : [written?.keyPlaces?.has(name) ? name : 'all'];
      targets.push(...launched.tagged.select(...filters));
    } else {
      const at = section.options.has('baseuri') ? place : (written?.keyPlaces?.get(name) ?? place);
      const context = { owner, isFromMqttwarn: true };
      for (const entry of source.entries)
        targets.push(...(await urls.add(entry, at, `a URL of ${target.id}`, context)));
    }
    launched.entries.set(name, [...new Set(targets)]);
  }
}

/** Expands the launched sections that stand for URLs, and resolves with the targets of `notify`, by section. */
export async function addUrlTargets(
  configuration: Configuration,
  notifying: readonly Section[],
  launches: readonly LaunchedSection[],
  { diagnostics, offline = false }: LoadingContext,
): Promise<Map<string, Target[]>> {
  const schemes = await loadSchemes(launches.map(({ section, definition }) => [serviceName(section), definition]));
  const urls = new UrlTargets(schemes, configuration, diagnostics, offline);
  for (const launch of launches) await expand(launch, urls);
  const notified = new Map<string, Target[]>();
  for (const section of notifying) notified.set(section.name, await readNotify(section, urls));
  return notified;
}
