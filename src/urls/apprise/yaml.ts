import { isNode, LineCounter, parseDocument } from 'yaml';
import type { Place } from '../../config/section.js';
import type { AppriseFile, Complain, TaggedUrl } from './file.js';
import { splitTags } from './tags.js';

type Mapping = Record<string, unknown>;

/** Overrides may use the names that Apprise has inside, in place of those of the query. */
const PARAMETER_NAMES = new Map([
  ['targets', 'to'],
  ['from_addr', 'from'],
  ['smtp_host', 'smtp'],
  ['secure_mode', 'mode'],
]);
const PREFIXES = new Map([
  ['headers', '+'],
  ['params', '-'],
  ['payload', ':'],
]);

function isMapping(value: unknown): value is Mapping {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Wherever a list may stand, so may its one entry. */
function listed(value: unknown): unknown[] {
  return [value].flat().filter((entry) => entry !== undefined && entry !== null && entry !== '');
}

/** An entry written as `name: comment` is its name. */
function names(value: unknown): string[] {
  return listed(value).flatMap((entry) => (isMapping(entry) ? Object.keys(entry) : [String(entry)]));
}

function tagsIn(value: unknown): string[] {
  return names(value).flatMap(splitTags);
}

function parametersOf(overrides: Mapping): Record<string, string> {
  const entries = Object.entries(overrides).flatMap(([name, value]): [string, unknown][] => {
    const prefix = PREFIXES.get(name);
    if (prefix && isMapping(value)) return Object.entries(value).map(([key, each]) => [prefix + key, each]);
    return [[PARAMETER_NAMES.get(name) ?? name, value]];
  });
  return Object.fromEntries(entries.map(([name, value]) => [name, names(value).join(',')]));
}

/** A URL with a list of overrides under it is sent once for each. Overrides beside it apply to them all. */
function readUrl(entry: unknown, globalTags: readonly string[], place: Place): TaggedUrl[] {
  if (!isMapping(entry)) return typeof entry === 'string' ? [{ url: entry, tags: globalTags, place }] : [];
  const url = Object.keys(entry).find((key) => key.includes('://'));
  if (!url) return [];
  const { [url]: below, ...beside } = entry;
  const variants = listed(below).filter(isMapping);
  return (variants.length > 0 ? variants : [{}]).map((variant) => {
    const { tag, tags, ...overrides } = { ...beside, ...variant };
    return { url, parameters: parametersOf(overrides), tags: [...globalTags, ...tagsIn(tag ?? tags)], place };
  });
}

export function parseYaml(text: string, file: string, complain: Complain): AppriseFile {
  const parsed: AppriseFile = { urls: [], groups: [], includes: [] };
  const lineCounter = new LineCounter();
  // Every scalar stays text, so that a password `007` or a number `+49…` arrives as written.
  const options = { lineCounter, schema: 'failsafe', merge: true, uniqueKeys: false, prettyErrors: false };
  const document = parseDocument(text, options);
  const placeAt = (offset = 0): Place => ({ file, line: lineCounter.linePos(offset).line });
  const placeOf = (...path: (string | number)[]): Place => {
    const node = document.getIn(path, true) ?? document.get(path[0], true);
    return placeAt(isNode(node) ? node.range?.[0] : 0);
  };
  for (const { pos, code } of document.errors.slice(0, 1)) {
    complain(placeAt(pos[0]), `this is not valid YAML (${code.toLowerCase().replaceAll('_', ' ')})`);
    return parsed;
  }
  const root: unknown = document.toJS();
  if (!isMapping(root) || (root.version ?? '1') !== '1') {
    complain(placeAt(), 'this is no Apprise configuration of version 1, with a list named urls');
    return parsed;
  }

  for (const [groups, members] of listed(root.groups).filter(isMapping).flatMap(Object.entries)) {
    for (const group of splitTags(groups)) parsed.groups.push([group, tagsIn(members)]);
  }
  parsed.includes = names(root.include).map((source, index) => ({ source, place: placeOf('include', index) }));
  for (const [index, entry] of listed(root.urls).entries()) {
    const urls = readUrl(entry, tagsIn(root.tag ?? root.tags), placeOf('urls', index));
    if (urls.length === 0) complain(placeOf('urls', index), 'this entry of urls has no URL');
    parsed.urls.push(...urls);
  }
  return parsed;
}
