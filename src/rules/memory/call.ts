import type { CallSignature, CallSite } from '../../text/expression.js';
import type { Value } from '../../text/value.js';
import type { Run } from '../run.js';
import type { RuleItem, RuleTable } from '../step.js';

/** One place in an expression that calls a function that remembers. */
export interface MemoryCall {
  tables: readonly RuleTable[];
  /** With `isNew`, the item is recorded. Without, it has been before, or is no reading at all. */
  evaluate(item: RuleItem, run: Run, isNew: boolean): Value | undefined;
  /** The call as it is shown for an item, if that is not as it is written. */
  describe?(item: RuleItem): string;
}

export interface MemoryFunction extends CallSignature {
  /** `basis` tells this call from the rule's others, for the names of its tables. Throws `TextSyntaxError`. */
  compile(site: CallSite, basis: string[]): MemoryCall;
}
