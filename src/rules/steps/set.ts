import { RESERVED_NAMES } from '../../message/data.js';
import type { Draft } from '../compile/draft.js';
import { expressionOf } from '../compile/expressions.js';
import type { Step } from '../step.js';

const PREFIX = 'set.';

/** In file order, so that one can use another. A value that is unknown sets nothing. */
export function setSteps(draft: Draft): Step[] {
  return [...draft.section.options].flatMap(([key, { place }]): Step[] => {
    if (!key.startsWith(PREFIX)) return [];
    const name = key.slice(PREFIX.length);
    if (name === '') draft.diagnostics.error(place, 'set. needs the name of a field', 'write set.NAME = …');
    if (RESERVED_NAMES.includes(name)) draft.diagnostics.error(place, `${name} is built in, and cannot be set`);
    const expression = expressionOf(draft, key);
    if (!expression) return [];
    const step: Step = {
      apply(item, run) {
        const value = expression.evaluate(item.data, run);
        if (value !== undefined) item.data = item.data.with({ [name]: value });
        return undefined;
      },
    };
    return [step];
  });
}
