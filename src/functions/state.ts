// What `srv.state` is in every language.
import { formatSize } from '../base/units.js';

/** The whole state is written again at each change, so it has to stay small. */
export const STATE_LIMIT_BYTES = 256 * 2 ** 10;

/** A function's `srv.state` as JSON. Only the function's language reads it, so that its numbers stay as they are. */
export type StateText = string;

export const EMPTY_STATE: StateText = '{}';

/** Throws if the state is too large. */
export function checkStateSize(state: StateText): void {
  const bytes = Buffer.byteLength(state);
  if (bytes <= STATE_LIMIT_BYTES) return;
  const limit = formatSize(STATE_LIMIT_BYTES);
  throw new Error(`srv.state would take ${bytes} bytes as JSON, over the limit of ${limit}; remove old entries`);
}
