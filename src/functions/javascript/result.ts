import { formatSize } from '../../base/units.js';
import { estimateSize } from '../../text/size.js';
import { type Dict, isDict } from '../../text/value.js';
import type { FunctionResult } from '../contract.js';
import type { MessageData } from '../types.js';
import { RESULT_LIMIT_BYTES, UserCodeError } from '../user-module.js';
import { changedKeys, fromJavaScript, pick } from './values.js';

/** Reads what a function returned, and what it changed in its `copy` of the fields. Throws if that is too large. */
export function readResult(returned: unknown, copy: MessageData, fields: Dict): FunctionResult {
  const keys = changedKeys(copy, fields);
  // The first check spares the copying. The second one finds what getters and `toString` have added.
  checkSize([returned, keys, keys.map((key) => copy[key])]);
  const value = fromJavaScript(returned, isDict(returned) ? fields : undefined);
  const changed = keys.length > 0 ? pick(keys, copy, fields) : undefined;
  if (typeof value === 'object' || changed) checkSize([value, changed]);
  return { value, changed };
}

function checkSize(parts: unknown[]): void {
  if (estimateSize(parts, RESULT_LIMIT_BYTES) > RESULT_LIMIT_BYTES) {
    throw new UserCodeError(`its result is over the limit of ${formatSize(RESULT_LIMIT_BYTES)}`);
  }
}
