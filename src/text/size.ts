import { MAX_DEPTH } from './limits.js';

/** Roughly what V8 spends on a reference or number, on the header of a text, and on an empty list or dictionary. */
const SLOT_BYTES = 8;
const TEXT_BYTES = 16;
const CONTAINER_BYTES = 48;

/**
 * About how many bytes a `Value`, or what JavaScript code returned, takes in memory. A part that occurs twice counts
 * twice. Counting stops beyond `limit`, and at a depth that only a value which contains itself reaches.
 */
export function estimateSize(value: unknown, limit = Number.POSITIVE_INFINITY): number {
  let size = SLOT_BYTES;

  /** False once counting has stopped. */
  function add(part: unknown, depth: number): boolean {
    if (typeof part === 'string') size += TEXT_BYTES + (part.length > limit ? part.length : Buffer.byteLength(part));
    else if (typeof part === 'bigint') size += TEXT_BYTES + part.toString(16).length / 2;
    else if (ArrayBuffer.isView(part)) size += CONTAINER_BYTES + part.byteLength;
    else if (typeof part === 'object' && part !== null) {
      const items = itemsOf(part);
      size += CONTAINER_BYTES + SLOT_BYTES * items.length;
      return size <= limit && depth <= 2 * MAX_DEPTH && items.every((item) => add(item, depth + 1));
    }
    return size <= limit;
  }

  add(value, 0);
  return Math.ceil(size);
}

/** The items of a list, or the keys and values of anything else. */
function itemsOf(container: object): unknown[] {
  if (Array.isArray(container)) return container;
  if (container instanceof Set) return [...container];
  if (container instanceof Map) return [...container.keys(), ...container.values()];
  return [...Object.keys(container), ...Object.values(container)];
}
