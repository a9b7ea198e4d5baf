import type { Diagnostics } from '../../config/diagnostics.js';
import type { Section } from '../../config/section.js';
import { RESERVED_NAMES } from '../../message/data.js';
import { filterProblem, splitShare } from '../../message/topics.js';

const NAMED_LEVEL = /^\{([\p{L}_][\p{L}\p{N}_]*)(#?)\}$/u;

/** A rule's topic. */
export interface Pattern {
  /** As written. */
  source: string;
  /** What to subscribe to: with `+` for each `{name}`, and `#` for `{name#}`. */
  subscription: string;
  /** What the topics of its messages match. */
  filter: string;
  /** The group of a shared subscription, or the empty text. */
  share: string;
  /** `isRest` is true for a `{name#}`, which names all the levels from there on. */
  names: [name: string, level: number, isRest: boolean][];
}

function unnamed(source: string): string {
  const levels = source.split('/');
  return levels.map((level) => level.replace(NAMED_LEVEL, (_level, _name, rest: string) => rest || '+')).join('/');
}

/** Undefined after a warning that nothing can be subscribed to. */
export function readPattern(section: Section, diagnostics: Diagnostics): Pattern | undefined {
  const option = section.options.get('topic');
  const source = option?.text ?? section.name;
  const { place } = option ?? section;
  const subscription = unnamed(source);
  const problem = filterProblem(subscription);
  if (problem) {
    const fix = option ? undefined : 'correct it, or add topic = … if this is only a name';
    diagnostics.warn(place, `[${section.name}] is off, because its topic is no valid filter: ${problem}`, fix);
    return undefined;
  }

  const names: Pattern['names'] = [];
  for (const [index, level] of splitShare(source).filter.split('/').entries()) {
    const [, name, rest] = NAMED_LEVEL.exec(level) ?? [];
    if (name === undefined) {
      if (/\{[^{]*\}/.test(level))
        diagnostics.warn(
          place,
          `${level} is matched as it stands`,
          'a {name} is a whole level of letters, digits and _',
        );
    } else if (RESERVED_NAMES.includes(name)) diagnostics.error(place, `${name} is built in, and cannot name a level`);
    else if (names.some(([taken]) => taken === name)) diagnostics.error(place, `two levels are named ${name}`);
    else names.push([name, index, rest === '#']);
  }
  if (option && /\s[;#]/.test(source)) {
    diagnostics.warn(place, 'what looks like a comment is part of the topic', 'put it on a line of its own');
  } else if (source.includes(', ') && source.split(', ').every((part) => part.includes('/'))) {
    diagnostics.warn(place, 'this is one topic with a comma in it', 'give each topic a section of its own');
  }
  return { source, subscription, ...splitShare(subscription), names };
}
