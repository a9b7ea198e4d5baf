import { formatSize } from '../base/units.js';
import { MAX_DEPTH, MAX_VALUES } from '../text/limits.js';

/** The largest input of a decoder whose parser takes many times that in memory or time. */
export const MAX_PARSED_BYTES = 4 * 2 ** 20;

export function checkSize({ length }: { length: number }, limit = MAX_PARSED_BYTES): void {
  if (length > limit) throw new Error(`it is larger than ${formatSize(limit)}`);
}

/** Holds one document to the limits that JSON has. */
export class ValueCount {
  #count = 0;

  /** Counts values that are about to be built at this depth. */
  add(depth = 0, count = 1): void {
    if (depth > MAX_DEPTH) throw new Error(`it nests deeper than ${MAX_DEPTH}`);
    this.#count += count;
    if (this.#count > MAX_VALUES) throw new Error(`it has more than ${MAX_VALUES} values`);
  }
}
