import { truthy } from '../../text/plain.js';
import { type Draft, functionOf } from '../compile/draft.js';
import { Drop, type Step } from '../step.js';
import { callStep } from './call.js';

export function filterStep(draft: Draft): Step | undefined {
  const name = functionOf(draft, 'filter');
  if (name === undefined) return undefined;
  const level = draft.configuration.settings.filteredmessagesloglevel;
  const filtered = new Drop('filter', `${name}() returned true, which suppresses the message`);
  const step = callStep(draft, {
    slot: 'filter',
    name,
    use(value, { data }, { context: { log } }) {
      if (!truthy(value)) return undefined;
      if (log.enabled(level))
        log[level](`Filter in section [${draft.section.name}] has skipped message on ${data.message.topic}`);
      return filtered;
    },
  });
  return { ...step, isFilter: true };
}
