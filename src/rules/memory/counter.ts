// How much a counter, such as an energy meter, has risen despite resets, dips and glitches.

/** A fall to under this share of the reading before is a reset. */
const RESET_SHARE = 0.9;

/** `peak` is the highest reading since the last reset. After a single 0, `last` is still the reading before it. */
export type CounterState = [peak: number, last: number, isAfterZero: boolean];

/** Takes the next reading in order of time. The first one rises by nothing, and a negative one is left out. */
export function stepCounter(
  state: CounterState | undefined,
  value: number,
): [state: CounterState | undefined, rise: number] {
  if (value < 0) return [state, 0];
  if (!state) return [[value, value, false], 0];
  const [peak, last, isAfterZero] = state;
  // Only the next reading tells a reset from a device that reports 0 while it starts.
  if (value === 0 && !isAfterZero) return [[peak, last, true], 0];
  if (value < last * RESET_SHARE) return [[value, value, false], value];
  return [[Math.max(peak, value), value, false], Math.max(value - peak, 0)];
}
