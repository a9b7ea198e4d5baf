import { createHash } from 'node:crypto';
import { type TableKind, tableName } from '../../state/table-names.js';
import { str } from '../../text/print.js';
import type { Draft } from '../compile/draft.js';
import { explain } from '../compile/expressions.js';
import { Drop, type Step } from '../step.js';
import type { EarlyExpression } from './set.js';

const LONGEST_KEPT = 200;

export function keyStep(expression: EarlyExpression): Step {
  return {
    apply(item, run) {
      const value = expression.evaluate(item.data, run);
      if (value === undefined || value === null) return new Drop('key', () => explain(expression, undefined, item));
      item.key = shortened(str(value));
      return undefined;
    },
  };
}

/** A text that stands for this one in the state: bounded in size, and safe for any store. */
export function shortened(text: string): string {
  if (text.length <= LONGEST_KEPT && !/[\0\p{Cs}]/u.test(text)) return text;
  return `sha256:${createHash('sha256').update(text, 'utf16le').digest('base64url')}`;
}

/** The name of a table of records by key. They mean nothing under another `key`, so editing that starts afresh. */
export function keyedTable({ section }: Draft, kind: TableKind, ...basis: string[]): string {
  return tableName(kind, section.name, section.options.get('key')?.source ?? '', ...basis);
}
