import type { AppriseFile } from './file.js';

/** Tags have no letter case. A number before or after one, as in `2:ops`, orders Apprise's own retries. */
export function splitTags(text: string): string[] {
  return text
    .toLowerCase()
    .split(/[\s,;+&[\]]+/)
    .map((tag) => tag.replace(/^\d+:|:\d+$/g, ''))
    .filter(Boolean);
}

/** These tags, and the groups that hold them, however deeply nested or circular. */
export function withGroups(tags: readonly string[], groups: AppriseFile['groups']): string[] {
  const all = new Set(tags);
  for (const tag of all) {
    for (const [group, members] of groups) if (members.includes(tag)) all.add(group);
  }
  return [...all];
}

/** One filter must match, and it does if the URL has all its tags. */
export function matchesTags(tags: readonly string[], filters: readonly string[]): boolean {
  const has = (tag: string): boolean => tag === 'all' || tags.includes(tag);
  return tags.includes('always') || filters.map(splitTags).some((wanted) => wanted.length > 0 && wanted.every(has));
}
