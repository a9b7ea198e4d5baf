// Turns the metrics of a payload into readings by name.
import { describeError } from '../../base/errors.js';
import { dictOf, type Value } from '../../text/value.js';
import { ValueCount } from '../limits.js';
import { longValue } from '../protobuf-wire.js';
import { type DeclaredMetric, describeMetric, finderFor, isDefinition } from './birth.js';
import { typedValue } from './types.js';
import type { WireMetric, WirePayload } from './wire.js';

const MAX_READINGS = 100_000;
/** Each failure is an exception, and those are slow. The metrics after so many are left out too. */
const MAX_FAILURES = 10_000;
const YEAR_2000 = Date.UTC(2000, 0);
const YEAR_MS = 365 * 86_400_000;
/** The codes of the property `Quality` that mean good. 0 is bad and 500 is stale. */
const [LEAST_GOOD, MOST_GOOD] = [192, 255];

/** The metrics of one payload that share a time stamp. */
export interface SparkplugReading {
  /** In milliseconds since 1970. */
  time: number;
  isHistorical: boolean;
  metrics: [name: string, value: Value][];
}

export interface SparkplugReadings {
  /** Oldest first. */
  readings: SparkplugReading[];
  /** Why a metric was left out: the first such cause. */
  problem: string | undefined;
  /** True if a metric was left out that the birth does not have. */
  needsBirth: boolean;
}

/** A time stamp, or the time of arrival for one from a device whose clock is not set. */
export function plausibleTime(stamp: WirePayload['time'], arrival: number): number {
  const time = stamp ? Number(longValue(stamp)) : arrival;
  return time >= YEAR_2000 && time <= arrival + YEAR_MS ? time : arrival;
}

function isGood({ properties }: WireMetric): boolean {
  const quality = properties?.values[properties.names.indexOf('Quality')];
  const code = quality?.int ?? quality?.long?.low;
  return code === undefined || (code >= LEAST_GOOD && code <= MOST_GOOD);
}

function entryOf(metric: WireMetric, declared: DeclaredMetric | undefined, count: ValueCount): [string, Value] {
  const name = metric.name || declared?.[0];
  if (!name) throw new Error('its name is unknown');
  if (metric.isNull || !isGood(metric)) return [name, null];
  if (!metric.template) return [name, typedValue(metric, metric.type || declared?.[1], count)];
  const find = finderFor(declared?.[3]);
  return [name, dictOf(metric.template.members.map((member) => entryOf(member, find(member), count)))];
}

/** Oldest first, with those of the same time and kind as one. */
function joined(runs: SparkplugReading[]): SparkplugReading[] {
  const readings: SparkplugReading[] = [];
  for (const run of runs.sort((a, b) => a.time - b.time || Number(b.isHistorical) - Number(a.isHistorical))) {
    const last = readings.at(-1);
    if (last?.time !== run.time || last.isHistorical !== run.isHistorical) readings.push(run);
    else for (const entry of run.metrics) last.metrics.push(entry);
  }
  if (readings.length > MAX_READINGS) throw new Error(`it has more than ${MAX_READINGS} time stamps`);
  return readings;
}

/** A metric that cannot be read does not cost the others. */
export function readingsOf(
  payload: WirePayload,
  birth: readonly DeclaredMetric[] | undefined,
  arrival: number,
): SparkplugReadings {
  const result: SparkplugReadings = { readings: [], problem: undefined, needsBirth: false };
  const count = new ValueCount();
  const find = finderFor(birth);
  let last: SparkplugReading | undefined;
  let failures = 0;
  for (const metric of payload.metrics) {
    if (isDefinition(metric)) continue;
    const declared = find(metric);
    try {
      const entry = entryOf(metric, declared, count);
      const { isHistorical = false, time: stamp = payload.time } = metric;
      const time = plausibleTime(stamp, arrival);
      if (last?.time !== time || last.isHistorical !== isHistorical) {
        last = { time, isHistorical, metrics: [] };
        result.readings.push(last);
      }
      last.metrics.push(entry);
    } catch (error) {
      result.problem ??= `${describeMetric(metric)} is left out, as ${describeError(error)}`;
      result.needsBirth ||= !declared;
      if (++failures >= MAX_FAILURES) break;
    }
  }
  if (result.readings.length > 1) result.readings = joined(result.readings);
  return result;
}
