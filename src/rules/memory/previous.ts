import type { StateRecord } from '../../state/table.js';
import { fromStored, type Stored, toStored } from '../../text/stored.js';
import type { Draft } from '../compile/draft.js';
import type { RuleTable } from '../step.js';
import { keyedTable } from '../steps/key.js';
import type { MemoryFunction } from './call.js';

interface Previous extends StateRecord {
  /** The last known value, up to and including the key's latest message. */
  value: Stored;
  /** What the call gave for that message. */
  before?: Stored | undefined;
}

export function previousFunction(draft: Draft): MemoryFunction {
  return {
    usage: 'value',
    arity: [1, 1],
    compile({ arguments: [argument] }, basis) {
      const table: RuleTable<Previous> = { name: keyedTable(draft, 'previous', ...basis) };
      return {
        tables: [table],
        evaluate({ key, data }, run, isNew) {
          const record = run.recall(table, key);
          const before = isNew ? record?.value : record?.before;
          if (isNew) {
            const current = argument?.evaluate(data, run) ?? null;
            const value = current === null ? before : toStored(current);
            if (value !== undefined) run.remember(table, key, { at: run.time, value, before });
          }
          return before === undefined ? undefined : fromStored(before);
        },
      };
    },
  };
}
