import type { Job } from '../../../src/service/index.js';

export const UNKNOWN = 3;
const STATE_OF_SEVERITY = { info: 0, success: 0, warning: 1, failure: 2 };

/** The state of a Nagios check. A cleared alert keeps its rule's priority, and is OK all the same. */
export function checkState({ priority, severity }: Job<unknown>): number {
  return priority > 0 && severity !== 'success' ? Math.min(priority, UNKNOWN) : STATE_OF_SEVERITY[severity];
}
