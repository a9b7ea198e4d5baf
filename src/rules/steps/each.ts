import { asRows } from '../../decoders/rows.js';
import { type Dict, isDict, keysOf } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import { expressionOf } from '../compile/expressions.js';
import { Drop, MessageRefused, RuleItem, type Step } from '../step.js';
import { decodedTime } from './decode.js';

const MAX_ITEMS = 100_000;

export function eachStep(draft: Draft): Step | undefined {
  const expression = expressionOf(draft, 'each');
  if (!expression) return undefined;
  const noItems = new Drop('each', `${expression.source} is no array or object`);
  const empty = new Drop('each', `${expression.source} is empty`);
  return {
    apply({ data, key: stateKey }, run) {
      const whole = asRows(expression.evaluate(data, run));
      const keys = isDict(whole) ? keysOf(whole) : undefined;
      const values = isDict(whole) ? Object.values(whole) : whole;
      if (!Array.isArray(values)) return noItems;
      if (values.length === 0) return empty;
      if (values.length > MAX_ITEMS) {
        throw new MessageRefused(
          `${expression.source} has ${values.length} items, and the limit of each is ${MAX_ITEMS}`,
        );
      }
      const levels = Object.fromEntries(data.levelNames.map((name) => [name, data.get(name) ?? null]));
      const kept: Dict = { ...levels, ...decodedTime(data) };
      return values.map((value, at) => {
        const key = keys && { _key: keys[at] ?? null };
        return new RuleItem(
          data.with({ ...(isDict(value) && value), ...kept, ...key, _item: value }),
          'message',
          stateKey,
        );
      });
    },
  };
}
