import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AGGREGATES, type AggregateName } from '../../src/rules/memory/aggregates.js';
import { toNumber } from '../../src/text/plain.js';
import { repr } from '../../src/text/print.js';
import type { Stored } from '../../src/text/stored.js';
import { float, type Value } from '../../src/text/value.js';

type Reading = [time: number, value: Value | undefined];

const SEEDED = { seed: 15, numRuns: 300 };

/** The state goes through JSON after each reading, as it may in a restart. */
function fold(name: AggregateName, readings: Reading[]): Stored | undefined {
  const { add, step } = AGGREGATES[name];
  let counter: Stored | undefined;
  return readings.reduce((before, [time, given]) => {
    let value = given;
    if (step) [counter, value] = step(counter, given);
    const state = add(before, value, time);
    return state === undefined ? state : JSON.parse(JSON.stringify(state));
  }, undefined);
}

function resultOf(name: AggregateName, values: Value[]): string {
  const result = AGGREGATES[name].result(fold(name, [...values.entries()]));
  return result === undefined ? 'unknown' : repr(result);
}

/** Drops each false 0, cuts the rest at the resets, and adds up how high each piece got. */
function naiveIncrease(values: number[]): number {
  const pieces: number[][] = [];
  for (const [at, value] of values.entries()) {
    const last = pieces.at(-1)?.at(-1);
    if (value === 0 && last && values[at - 1] !== 0 && (values[at + 1] ?? last) >= last * 0.9) continue;
    if (last === undefined || value < last * 0.9) pieces.push([]);
    pieces.at(-1)?.push(value);
  }
  return pieces.reduce((total, piece) => total + Math.max(...piece), -(values[0] ?? 0));
}

const total = (numbers: number[]): number => numbers.reduce((a, b) => a + b);
const quarters = fc.integer({ min: -400, max: 400 }).map((number) => number / 4);
const value = fc.oneof(quarters, quarters.map(String), fc.constantFrom(undefined, null, 'offline', Number.NaN));
const readings = fc.array(fc.tuple(fc.nat(9), value));
const counts = fc.array(fc.oneof(fc.constant(0), fc.nat(20), fc.integer({ min: 85, max: 120 })), { minLength: 1 });

describe('aggregates', () => {
  it.each<[AggregateName, (numbers: number[]) => number]>([
    ['avg', (numbers) => total(numbers) / numbers.length],
    ['min', (numbers) => Math.min(...numbers)],
    ['max', (numbers) => Math.max(...numbers)],
    ['sum', total],
    ['change', (numbers) => (numbers.at(-1) ?? 0) - (numbers[0] ?? 0)],
  ])('%s agrees with a recomputation', (name, naive) => {
    const agrees = fc.property(readings, (given) => {
      const sorted = given.toSorted(([a], [b]) => a - b);
      const numbers = sorted.flatMap(([, each]) => toNumber(each) ?? []).filter(Number.isFinite);
      expect(toNumber(AGGREGATES[name].result(fold(name, given)))).toBe(numbers.length ? naive(numbers) : undefined);
    });
    fc.assert(agrees, SEEDED);
  });

  it('first, latest and count agree with a sorted list', () => {
    const agrees = fc.property(readings, (given) => {
      const known = given.toSorted(([a], [b]) => a - b).filter(([, each]) => each != null && !Number.isNaN(each));
      const results = (['first', 'latest', 'count'] as const).map((name) => AGGREGATES[name].result(fold(name, given)));
      expect(results).toEqual([known[0]?.[1], known.at(-1)?.[1], known.length]);
    });
    fc.assert(agrees, SEEDED);
  });

  it('increase agrees with a recomputation', () => {
    const agrees = fc.property(counts, (values) => {
      expect(Number(resultOf('increase', values))).toBe(naiveIncrease(values));
    });
    fc.assert(agrees, SEEDED);
  });

  it.each<[AggregateName, Value[], string]>([
    ['increase', [100, 110, 5, 15, 25], '35'],
    ['increase', [1000, 999.9, 1000, 1004], '4.0'],
    ['increase', [1000, 0, 1001], '1'],
    ['increase', [1000, 0, 0, 950], '950'],
    ['increase', [-1, 1000, -1, 'unavailable', 1002], '2'],
    ['increase', ['offline'], 'unknown'],
    ['count', [true, false, 0, 'x'], '3'],
    ['avg', [true, false], '0.5'],
    ['avg', [1, 3], '2.0'],
    ['sum', [1, '2', Number.POSITIVE_INFINITY], '3'],
    ['max', [1, float(2)], '2.0'],
    ['latest', [{ a: float(1) }], "{'a': 1.0}"],
  ])('%s of %j is %s', (name, values, expected) => {
    expect(resultOf(name, values)).toBe(expected);
  });
});
