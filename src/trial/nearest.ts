import { closest } from '../base/suggest.js';
import type { RuleSet } from '../rules/compile/rule-set.js';

const SHOWN = 3;
/** What a level costs that is only misspelt or in another case, where a different one costs 1. */
const SLIP = 0.3;

export interface NearPattern {
  rule: string;
  pattern: string;
}

function mismatch(wanted: string, level: string): number {
  if (wanted === level) return 0;
  // Less than a slip, but of two patterns the one with more to say is nearer.
  if (wanted === '+') return SLIP / 3;
  return closest(level, [wanted]) === undefined ? 1 : SLIP;
}

/** The edit distance in levels. */
function distance(filter: string, levels: readonly string[]): number {
  let row = Array.from({ length: levels.length + 1 }, (_, count) => count);
  for (const wanted of filter.split('/')) {
    if (wanted === '#') return Math.min(...row);
    const above = row;
    row = [(above[0] ?? 0) + 1];
    for (const [at, level] of levels.entries()) {
      row.push(Math.min((above[at] ?? 0) + mismatch(wanted, level), (above[at + 1] ?? 0) + 1, (row[at] ?? 0) + 1));
    }
  }
  return row.at(-1) ?? 0;
}

/** The patterns that a topic comes closest to matching. */
export function nearestPatterns({ patterns }: RuleSet, topic: string): NearPattern[] {
  const levels = topic.split('/');
  const ranked = patterns.map((each) => ({ ...each, distance: distance(each.filter, levels) }));
  return ranked
    .sort((a, b) => a.distance - b.distance)
    .slice(0, SHOWN)
    .map(({ rule, pattern }) => ({ rule, pattern }));
}
