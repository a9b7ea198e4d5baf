import type { StateRecord } from '../../state/table.js';
import type { Expression } from '../../text/expression.js';
import { toJson } from '../../text/json.js';
import { isNumeric, toNumber } from '../../text/plain.js';
import { isDict, type Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import { explain } from '../compile/expressions.js';
import { Drop, type RuleTable, type Step } from '../step.js';
import { keyedTable, shortened } from './key.js';

/** So that 20.3 is 0.2 away from 20.1, as it is on paper. */
const ROUNDING = 1e-9;

interface Passed extends StateRecord {
  /** The same text for equal values. */
  value: string;
  number?: number | undefined;
}

export function changedStep(draft: Draft, expression: Expression): Step {
  const { deadband } = draft.options;
  const table: RuleTable<Passed> = { name: keyedTable(draft, 'changed', expression.source) };

  function objection(last: Passed, { value, number }: Passed): Drop | undefined {
    if (value === last.value) return new Drop('changed', () => `${expression.source} is still ${value}`);
    if (deadband === undefined || number === undefined || last.number === undefined) return undefined;
    if (number !== last.number && Math.abs(number - last.number) >= deadband * (1 - ROUNDING)) return undefined;
    return new Drop('changed', () => `${number} is within ${deadband} of ${last.number}, the last that passed`);
  }

  return {
    tables: [table],
    apply(item, run) {
      const { kind, key, data } = item;
      const value = expression.evaluate(data, run) ?? null;
      // The message that clears an alert is what the next firing differs from.
      if (kind === 'resolved') {
        if (value === null) run.forget(table, key);
        else run.remember(table, key, recordOf(value, run.time));
        return undefined;
      }
      if (value === null) return new Drop('changed', () => explain(expression, undefined, item));
      const passed = recordOf(value, run.time);
      const last = run.recall(table, key);
      const drop = last && objection(last, passed);
      if (!drop) run.remember(table, key, passed);
      return drop;
    },
  };
}

function recordOf(value: Value, at: number): Passed {
  const number = toNumber(value);
  return { at, value: shortened(canonical(value)), number: Number.isFinite(number) ? number : undefined };
}

/** 21 equals 21.0, and the order of keys does not matter. */
function canonical(value: Value): string {
  if (isNumeric(value)) return String(typeof value === 'bigint' ? value : toNumber(value));
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (!isDict(value)) return toJson(value);
  const entries = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${canonical(item)}`);
  return `{${entries.sort()}}`;
}
