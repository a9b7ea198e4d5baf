import { formatSize } from '../../base/units.js';
import type { Data } from '../../message/data.js';
import { sizeOf } from '../../message/size.js';
import type { StateRecord } from '../../state/table.js';
import { fromStored, type Stored, toStored } from '../../text/stored.js';
import { type Dict, dictOf, isDict, own, type Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import type { RuleTable, Step } from '../step.js';
import { keyedTable } from './key.js';

/** A device that keeps inventing names would otherwise make each of its messages slower than the last. */
const MAX_BYTES = 4 * 2 ** 20;

interface Merged extends StateRecord {
  fields: Stored;
}

function merged(earlier: Dict, later: Dict): Dict {
  const fields = new Map(Object.entries(earlier));
  for (const [name, value] of Object.entries(later)) {
    const before = fields.get(name);
    fields.set(name, isDict(before) && isDict(value) ? merged(before, value) : value);
  }
  return dictOf([...fields]);
}

function itemOf({ added }: Data): Value | undefined {
  return added && own(added, '_item');
}

/** An item's fields lie on top of the payload's, and under the topic's levels and what `each` adds. */
function withItem(data: Data, item: Dict): Data {
  const fields = Object.entries(item).filter(
    ([name]) => !data.levelNames.includes(name) && !/^_(key|time)$/.test(name),
  );
  return data.with({ ...dictOf(fields), _item: item });
}

/** What is no object, such as `offline`, goes on as it is. So do Sparkplug's historical values. */
export function mergeStep(draft: Draft): Step {
  const table: RuleTable<Merged> = { name: keyedTable(draft, 'merge') };
  const hasItems = draft.section.options.has('each');
  return {
    tables: [table],
    apply(item, run) {
      const { key, data } = item;
      const given = hasItems ? itemOf(data) : data.json;
      if (!isDict(given) || data.added?._historical === true) return undefined;
      const record = run.recall(table, key);
      let fields = record ? merged(fromStored(record.fields) as Dict, given) : given;
      if (record && sizeOf(fields) > MAX_BYTES) {
        run.warn(data.message, `the merged fields are beyond ${formatSize(MAX_BYTES)}, so earlier ones are forgotten`);
        fields = given;
      }
      const isOutdated = run.lateSince !== undefined && run.lateSince < (record?.at ?? 0);
      if (!isOutdated) run.remember(table, key, { at: run.time, fields: toStored(fields) });
      item.data = hasItems ? withItem(data, fields) : data.withDocument(fields);
      return undefined;
    },
  };
}
