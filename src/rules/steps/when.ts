import type { Data } from '../../message/data.js';
import type { Expression } from '../../text/expression.js';
import { repr } from '../../text/print.js';
import { type Draft, expressionOf } from '../draft.js';
import { Drop, type Step } from '../step.js';

const STRINGS = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/g;
const NAMES = /(?<![\p{L}\p{N}_.])[\p{L}_][\p{L}\p{N}_]*(?![\p{L}\p{N}_]|\s*\()/gu;
const WORDS = /^(?:and|or|not|in|is|if|else|true|false|none|null)$/i;
const LONGEST_VALUE = 60;

/** In an alert every message goes on, since one for which it is false may clear the alert. */
export function whenStep(draft: Draft, isAlert: boolean): Step | undefined {
  const expression = expressionOf(draft, 'when');
  if (!expression) return undefined;
  return {
    apply(item) {
      item.holds = expression.test(item.data);
      if (item.holds || isAlert) return undefined;
      return new Drop('when', () => explain(expression, item.holds, item.data));
    },
  };
}

/** Says what came of an expression, with the values of the fields in it. */
export function explain({ source }: Pick<Expression, 'source'>, result: boolean | undefined, data: Data): string {
  const names = new Set(source.replace(STRINGS, '').match(NAMES));
  const values = [...names]
    .filter((name) => !WORDS.test(name))
    .map((name) => {
      const value = data.get(name);
      const text = value === undefined ? 'absent' : repr(value);
      return `${name} is ${text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text}`;
    });
  return `${source} is ${result ?? 'unknown'}${values.length > 0 ? ` (${values.join(', ')})` : ''}`;
}

/** Marks the run as one that hides its message from later rules. */
export const stopStep: Step = {
  apply({ holds }, run) {
    if (holds) run.selected = true;
    return undefined;
  },
};
