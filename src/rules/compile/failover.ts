import { FAILOVER_EVENTS, type FailoverEvent } from '../../base/reporter.js';
import { didYouMean } from '../../base/suggest.js';
import type { Diagnostics } from '../../config/diagnostics.js';
import type { Section } from '../../config/section.js';

/** The events that `[failover]` wants. The default is those that keep rules from hearing messages. */
export function readEvents(section: Section, diagnostics: Diagnostics): readonly FailoverEvent[] {
  const option = section.options.get('events');
  if (!option) return ['brokerdisconnected', 'sessionlost', 'stateunavailable'];
  const words =
    option.bare
      .replace(/[;#].*/g, '')
      .toLowerCase()
      .match(/[^\s,'"[\]()]+/g) ?? [];
  const known: string[] = [...FAILOVER_EVENTS, 'all'];
  for (const word of words.filter((written) => !known.includes(written))) {
    diagnostics.error(
      option.place,
      `there is no event ${word}`,
      didYouMean(word, known) ?? `choose from ${known.join(', ')}`,
    );
  }
  return FAILOVER_EVENTS.filter((event) => words.some((word) => word === event || word === 'all'));
}
