import fc from 'fast-check';
import { expect, it } from 'vitest';
import { disjointCover, filtersMatching, overlapGroups } from '../../inputs/mqtt/filters.js';
import { filterProblem, TopicIndex, topicProblem } from '../../src/message/topics.js';

const RUNS = { seed: 7, numRuns: 300 };

const filter = fc
  .tuple(fc.array(fc.constantFrom('a', 'b', '$s', '+'), { maxLength: 3 }), fc.boolean())
  .map(([levels, open]) => [...levels, ...(open || levels.length === 0 ? ['#'] : [])].join('/'));
const wanted = fc.array(fc.record({ filter, qos: fc.constantFrom(0, 1, 2) }), { maxLength: 6 });

function topicsOf(depth: number): string[] {
  const levels = ['a', 'b', '$s', 'z'];
  return depth === 1
    ? levels
    : [...levels, ...topicsOf(depth - 1).flatMap((rest) => levels.map((one) => `${one}/${rest}`))];
}
const TOPICS = topicsOf(4);

/** The MQTT specification's rule, spelt out. */
function matches(pattern: string, topic: string) {
  const [wanted, levels] = [pattern.split('/'), topic.split('/')];
  if (topic.startsWith('$') && /^[+#]/.test(pattern)) return false;
  const fixed = wanted.at(-1) === '#' ? wanted.slice(0, -1) : wanted;
  const fits = fixed === wanted ? levels.length === fixed.length : levels.length >= fixed.length;
  return fits && fixed.every((level, depth) => level === '+' || level === levels[depth]);
}

it('finds exactly the filters that match a topic, or share one with a filter', () => {
  const property = fc.property(fc.uniqueArray(filter), filter, fc.constantFrom(...TOPICS), (filters, other, topic) => {
    const index = new TopicIndex<string>();
    for (const one of filters) index.add(one, one);
    const shared = TOPICS.filter((some) => matches(other, some));
    expect(index.match(topic).sort()).toEqual(filters.filter((one) => matches(one, topic)).sort());
    expect(index.match(other).sort()).toEqual(
      filters.filter((one) => shared.some((some) => matches(one, some))).sort(),
    );
  });
  fc.assert(property, RUNS);
});

it('plans subscriptions that bring each wanted topic at its QoS: once, or from one group', () => {
  const property = fc.property(wanted, (all) => {
    const [cover, groups] = [disjointCover(all), overlapGroups(all)];
    const wrong = TOPICS.filter((topic) => {
      const needed = Math.max(-1, ...all.filter((one) => matches(one.filter, topic)).map(({ qos }) => qos));
      const merged = cover.filter((one) => matches(one.filter, topic));
      const grouped = groups.filter((group) => group.some((one) => matches(one.filter, topic)));
      if (needed < 0) return merged.length > 1 || grouped.length > 0;
      return (
        merged.length !== 1 || grouped.length !== 1 || [...merged, ...grouped.flat()].some(({ qos }) => qos < needed)
      );
    });
    expect(wrong).toEqual([]);
  });
  fc.assert(property, RUNS);
});

it('guesses every filter through which a topic can have come, and no other', () => {
  const property = fc.property(filter, fc.constantFrom(...TOPICS), (one, topic) => {
    expect(filtersMatching(topic).includes(one)).toBe(matches(one, topic));
  });
  fc.assert(property, RUNS);
});

it('names what is wrong with a topic or filter', () => {
  expect(['a/b', 'a/+', '', 'a\nb'].map(topicProblem)).toEqual([
    undefined,
    'it holds a wildcard',
    'it is empty',
    'it holds a control character',
  ]);
  expect(['+/a/#', 'a+/b', '#/a'].map(filterProblem)).toEqual([
    undefined,
    '+ and # must each fill a whole level',
    '# must be the last level',
  ]);
});
