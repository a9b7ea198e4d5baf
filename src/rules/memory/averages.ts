// What a window without `aggregate` makes of its readings: the average of each number, at any depth, and the latest of all else.
import { fromStored, type Stored, toStored } from '../../text/stored.js';
import { type Dict, dictOf, float, isDict, type Value, WholeFloat } from '../../text/value.js';
import { readingOf } from './aggregates.js';

export const MAX_FIELDS = 10_000;

type Average = [sum: number, count: number];
type Latest = [value: Stored];

/** In the shape of the readings. */
export interface Averages {
  [name: string]: Average | Latest | Averages;
}

/** How one reading is added. */
export interface Adding {
  /** False if the window has had a reading with a later time. */
  isNewest: boolean;
  /** False leaves numbers out. */
  averagesNumbers: boolean;
  /** How many fields the window has. Those beyond the limit are counted and left out. */
  fields: number;
}

function isNumber(value: Value): boolean {
  return typeof value === 'number' || value instanceof WholeFloat;
}

/** An `isLabel` field is the latest even if it is a number. */
export function addField(averages: Averages, name: string, value: Value, adding: Adding, isLabel = false): void {
  const isAveraged = isNumber(value) && !isLabel;
  if (value === null || name === '__proto__' || (isAveraged && !adding.averagesNumbers)) return;
  const before = Object.hasOwn(averages, name) ? averages[name] : undefined;
  if (!before && ++adding.fields > MAX_FIELDS) return;
  const average = Array.isArray(before) && before.length === 2 ? before : undefined;
  if (isAveraged) {
    const number = readingOf(value);
    if (number !== undefined) averages[name] = average ? [average[0] + number, average[1] + 1] : [number, 1];
  } else if (isDict(value)) {
    const inner = before && !Array.isArray(before) ? before : {};
    averages[name] = inner;
    for (const key of Object.keys(value)) addField(inner, key, value[key] ?? null, adding);
  } else if (!before || (adding.isNewest && Array.isArray(before) && !average)) {
    // A word such as "unavailable" does not wipe out the numbers before it.
    averages[name] = [toStored(value)];
  }
}

export function averagesOf(averages: Averages): Dict {
  return dictOf(
    Object.entries(averages).flatMap(([name, field]): [string, Value][] => {
      if (Array.isArray(field)) return [[name, field.length === 2 ? float(field[0] / field[1]) : fromStored(field[0])]];
      return Object.keys(field).length > 0 ? [[name, averagesOf(field)]] : [];
    }),
  );
}
