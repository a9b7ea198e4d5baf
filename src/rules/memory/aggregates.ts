// What a window computes from its readings, each in a state whose size does not grow with their number.
import { asNumeric, isInt } from '../../text/language/arithmetic.js';
import { type Numeric, parseNumber } from '../../text/plain.js';
import { fromStored, type Stored, toStored } from '../../text/stored.js';
import { float, type Value, WholeFloat } from '../../text/value.js';
import { type CounterState, stepCounter } from './counter.js';

/** Larger readings are left out, so that no sum overflows to infinity, which JSON cannot hold. */
const MAX_READING = 1e290;

/** States are JSON and are never changed in place. */
export interface Aggregate<State extends Stored = Stored> {
  /** A value that the function cannot use is left out, and the state returned as it was. */
  add(state: State | undefined, value: Value | undefined, time: number): State | undefined;
  /** Undefined is unknown. */
  result(state: State | undefined): Value | undefined;
  /** For a counter, which outlasts its windows: its next state, and the rise to `add` in place of the value. */
  step?(counter: Stored | undefined, value: Value | undefined): [counter: Stored | undefined, rise: Value | undefined];
}

function numericOf(value: Value | undefined): Numeric | undefined {
  return typeof value === 'string' ? parseNumber(value) : asNumeric(value ?? null);
}

/** A reading as a number: also text that spells one, and `True` and `False` as 1 and 0. NaN and infinity are none. */
export function readingOf(value: Value | undefined): number | undefined {
  const numeric = typeof value === 'number' ? value : numericOf(value);
  const number = numeric instanceof WholeFloat ? numeric.value : Number(numeric);
  return Math.abs(number) <= MAX_READING ? number : undefined;
}

export function isFloatReading(value: Value | undefined): boolean {
  return !isInt(typeof value === 'number' ? value : numericOf(value));
}

export function isCounted(value: Value | undefined): boolean {
  return value != null && value !== false && !Number.isNaN(value);
}

/** As in Python, a result is an int unless a float went into it. */
export function typed(number: number, isFloat: boolean): Value {
  return isFloat || !Number.isSafeInteger(number) ? float(number) : number;
}

function onNumbers<State extends Stored>(
  add: (state: State | undefined, number: number, isFloat: boolean, time: number) => State,
  result: (state: State) => Value | undefined,
): Aggregate<State> {
  return {
    add(state, value, time) {
      const number = readingOf(value);
      if (number === undefined) return state;
      return add(state, number, isFloatReading(value), time);
    },
    result: (state) => (state === undefined ? undefined : result(state)),
  };
}

const avg = onNumbers<[sum: number, count: number]>(
  (state, number) => (state ? [state[0] + number, state[1] + 1] : [number, 1]),
  ([sum, count]) => float(sum / count),
);

const sum = onNumbers<[sum: number, isFloat: boolean]>(
  (state, number, isFloat) => (state ? [state[0] + number, state[1] || isFloat] : [number, isFloat]),
  (state) => typed(...state),
);

function extreme(direction: 1 | -1): Aggregate<[best: number, isFloat: boolean]> {
  return onNumbers(
    (state, number, isFloat) => (state && (number - state[0]) * direction <= 0 ? state : [number, isFloat]),
    (state) => typed(...state),
  );
}

const count: Aggregate<number> = {
  add: (state, value) => (isCounted(value) ? (state ?? 0) + 1 : state),
  result: (state) => state ?? 0,
};

function byTime(replaces: (time: number, kept: number) => boolean): Aggregate<[time: number, value: Stored]> {
  return {
    add(state, value, time) {
      if (value == null || Number.isNaN(value) || (state && !replaces(time, state[0]))) return state;
      return [time, toStored(value)];
    },
    result: (state) => state && fromStored(state[1]),
  };
}

type TimedReading = [time: number, number: number, isFloat: boolean];

const change = onNumbers<[first: TimedReading, latest: TimedReading]>(
  (state, number, isFloat, time) => {
    const reading: TimedReading = [time, number, isFloat];
    const [first, latest] = state ?? [reading, reading];
    return [time < first[0] ? reading : first, time >= latest[0] ? reading : latest];
  },
  ([first, latest]) => typed(latest[1] - first[1], first[2] || latest[2]),
);

const increase: Aggregate = {
  ...sum,
  step(counter, value) {
    const number = readingOf(value);
    if (number === undefined || number < 0) return [counter, undefined];
    const [next, rise] = stepCounter(counter as CounterState | undefined, number);
    return [next, typed(rise, isFloatReading(value))];
  },
};

/** Of readings with the same time, `first` takes the one that came first, and `latest` the one that came last. */
export const AGGREGATES: Readonly<Record<AggregateName, Aggregate>> = {
  avg,
  min: extreme(-1),
  max: extreme(1),
  sum,
  count,
  first: byTime((time, kept) => time < kept),
  latest: byTime((time, kept) => time >= kept),
  change,
  increase,
};

export type AggregateName = 'avg' | 'min' | 'max' | 'sum' | 'count' | 'first' | 'latest' | 'change' | 'increase';

export function isAggregateName(name: string): name is AggregateName {
  return Object.hasOwn(AGGREGATES, name);
}
