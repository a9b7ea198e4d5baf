// A broker may send one copy of a message for each subscription that matches it. These plans avoid that.
import type { Subscription } from '../../src/input/contract.js';
import type { QoS } from '../../src/message/message.js';
import { TopicIndex } from '../../src/message/topics.js';

/** Whether every topic of `narrow` is one of `wide`, given that they overlap. */
function covers(wide: string, narrow: string): boolean {
  const [outer, inner] = [wide.split('/'), narrow.split('/')];
  for (const [depth, level] of outer.entries()) {
    if (level === '#') return true;
    if (inner[depth] === '#' || (level !== '+' && level !== inner[depth])) return false;
  }
  return outer.length === inner.length;
}

/** The narrowest filter that covers two overlapping ones. */
function widen(a: string, b: string): string {
  const [left, right] = [a.split('/'), b.split('/')];
  const levels: string[] = [];
  for (let depth = 0; depth < Math.max(left.length, right.length); depth++) {
    const [one, other] = [left[depth], right[depth]];
    if (one === undefined || other === undefined || one === '#' || other === '#') return [...levels, '#'].join('/');
    levels.push(one === other ? one : '+');
  }
  return levels.join('/');
}

export function indexOf(filters: Iterable<string>): TopicIndex<string> {
  const index = new TopicIndex<string>();
  for (const filter of filters) index.add(filter, filter);
  return index;
}

/**
 * Sorts filters into groups that share no topic with each other. A filter that another covers is left out, and all
 * of a group get its highest QoS, so that it does not matter which copy of a message is kept.
 */
export function overlapGroups(wanted: readonly Subscription[]): Subscription[][] {
  const levels = new Map<string, QoS>();
  for (const { filter, qos } of wanted) levels.set(filter, Math.max(qos, levels.get(filter) ?? 0) as QoS);
  const index = indexOf(levels.keys());
  const grouped = new Set<string>();
  const groups: Subscription[][] = [];
  for (const first of levels.keys()) {
    if (grouped.has(first)) continue;
    const members = new Set([first]);
    const needed: string[] = [];
    let qos: QoS = 0;
    for (const filter of members) {
      grouped.add(filter);
      qos = Math.max(qos, levels.get(filter) ?? 0) as QoS;
      const others = index.match(filter).filter((other) => other !== filter);
      for (const other of others) members.add(other);
      if (!others.some((other) => covers(other, filter))) needed.push(filter);
    }
    groups.push(needed.map((filter) => ({ filter, qos })));
  }
  return groups;
}

/** Filters of which no two overlap, and that cover all the wanted ones. They may bring topics that nobody wants. */
export function disjointCover(wanted: readonly Subscription[]): Subscription[] {
  const groups = overlapGroups(wanted);
  const merged = groups.map((group) => group.reduce((a, b) => ({ filter: widen(a.filter, b.filter), qos: a.qos })));
  return groups.every((group) => group.length === 1) ? merged : disjointCover(merged);
}

const MAX_GUESSED_DEPTH = 5;

/** Filters through which a topic may have come. In deep topics, only the first levels are tried as wildcards. */
export function filtersMatching(topic: string): string[] {
  const found = topic.startsWith('$') ? [] : ['#'];
  let prefixes: string[][] = [[]];
  for (const [depth, level] of topic.split('/').entries()) {
    const mayVary = depth < MAX_GUESSED_DEPTH && !(depth === 0 && level.startsWith('$'));
    prefixes = prefixes.flatMap((prefix) => (mayVary ? [level, '+'] : [level]).map((next) => [...prefix, next]));
    if (depth < MAX_GUESSED_DEPTH) found.push(...prefixes.map((prefix) => [...prefix, '#'].join('/')));
  }
  return [...found, ...prefixes.map((prefix) => prefix.join('/'))];
}
