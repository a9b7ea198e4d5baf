import { formatSize } from '../../base/units.js';
import { type Dict, isDict } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import { expressionOf } from '../compile/expressions.js';
import { Drop, Item, type Step } from '../step.js';

const MAX_ITEMS = 100_000;
/** Each item's delivery carries the whole payload into the journal. */
const MAX_BYTES = 2 ** 29;

export function eachStep(draft: Draft): Step | undefined {
  const expression = expressionOf(draft, 'each');
  if (!expression) return undefined;
  const notAnArray = new Drop('each', `${expression.source} is no array`);
  const empty = new Drop('each', `${expression.source} is empty`);
  return {
    apply({ data }, run) {
      const values = expression.evaluate(data, run);
      if (!Array.isArray(values)) return notAnArray;
      if (values.length === 0) return empty;
      if (values.length > MAX_ITEMS || values.length * data.message.payload.length > MAX_BYTES) {
        const limits = `${MAX_ITEMS} items, and ${formatSize(MAX_BYTES)} for their number times the size of the payload`;
        throw new Error(`${expression.source} has ${values.length} items, and the limits of each are ${limits}`);
      }
      const levels: Dict = Object.fromEntries(data.levelNames.map((name) => [name, data.get(name) ?? null]));
      return values.map((value) => new Item(data.with({ ...(isDict(value) && value), ...levels, _item: value })));
    },
  };
}
