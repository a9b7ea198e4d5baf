import type { Diagnostics } from '../../config/diagnostics.js';
import type { Section } from '../../config/section.js';
import { didYouMean } from '../../config/suggest.js';

const EVENTS = [
  'brokerdisconnected',
  'targetdown',
  'targetrecovered',
  'deadletter',
  'queuefull',
  'reloadfailed',
] as const;

export type FailoverEvent = (typeof EVENTS)[number];

/** The events that `[failover]` wants. The default is the only one that mqttwarn has. */
export function readEvents(section: Section, diagnostics: Diagnostics): readonly FailoverEvent[] {
  const option = section.options.get('events');
  if (!option) return ['brokerdisconnected'];
  const words =
    option.bare
      .replace(/[;#].*/g, '')
      .toLowerCase()
      .match(/[^\s,'"[\]()]+/g) ?? [];
  const known: string[] = [...EVENTS, 'all'];
  for (const word of words.filter((written) => !known.includes(written))) {
    diagnostics.error(
      option.place,
      `there is no event ${word}`,
      didYouMean(word, known) ?? `choose from ${known.join(', ')}`,
    );
  }
  return EVENTS.filter((event) => words.some((word) => word === event || word === 'all'));
}
