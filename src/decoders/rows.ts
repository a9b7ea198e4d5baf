// Formats with one reading on each line give an object for one line, and a list for several.
import { type Dict, isDict, type Value } from '../text/value.js';

const singleRows = new WeakSet<Dict>();

export function fromRows(rows: Dict[]): Value {
  const [first] = rows;
  if (!first) throw new Error('it has no line with values');
  if (rows.length > 1) return rows;
  singleRows.add(first);
  return first;
}

/** A single line as a list of one, so that `each` treats a batch the same whatever its length. */
export function asRows(value: Value | undefined): Value | undefined {
  return isDict(value) && singleRows.has(value) ? [value] : value;
}
