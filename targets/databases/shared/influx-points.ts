// From a job to the lines that InfluxDB gets.
import {
  cite,
  fill,
  isDict,
  type Job,
  listOf,
  oneOf,
  positional,
  Rejected,
  templated,
  text,
  z,
} from '../../../src/service/index.js';
import {
  addedFields,
  BARE_FIELD,
  contentFields,
  contentOf,
  type Field,
  fieldsOf,
  labelsOf,
  lookUp,
  NOTHING_TO_STORE,
  timeOf,
} from '../../shared/reading.js';
import { textOf } from '../../shared/values.js';
import type { FieldTypes } from './influx-field-types.js';
import { fieldOfText, lineFields, type Point, readPoints, writeLine } from './line-protocol.js';
import { microsecondsOf } from './times.js';

/** A device without a clock counts from 1970, or from the year 1. */
const EARLIEST_MICROSECONDS = Date.UTC(1971, 0) * 1000;

/** Nanoseconds in each unit. */
const UNITS = { ns: 1n, u: 1000n, us: 1000n, ms: 10n ** 6n, s: 10n ** 9n, m: 60n * 10n ** 9n, h: 3600n * 10n ** 9n };

export type Precision = keyof typeof UNITS;

export const precision: z.ZodType<Precision> = oneOf('ns', 'u', 'us', 'ms', 's', 'm', 'h');

function unlessEmpty<T>(schema: z.ZodType<T>): z.ZodType<T | undefined> {
  return z.preprocess((written) => (written === '' ? undefined : written), schema.optional());
}

/** Pairs of a name and the data key that fills it. */
const keys = z.union([
  z.record(z.string(), text).transform((named) => Object.entries(named)),
  listOf(text, 0).transform((list) => list.map((key): [string, string] => [key.replaceAll('.', '_'), key])),
]);

export const influxAddress = positional({
  measurement: templated
    .refine(({ source }) => /^[^#]/.test(source), 'must not be empty or begin with #')
    .describe('Its name.'),
  database: unlessEmpty(text).describe("Beats the section's database or bucket."),
  rp: unlessEmpty(text).describe("Beats the section's retention policy."),
  precision: unlessEmpty(precision).describe("Beats the section's precision."),
  tags: keys.optional().describe("Data keys that become tags: `['room']`, or by name `{'room': 'device.area'}`."),
  fields: keys.optional().describe('Data keys that become fields, in place of the message. Written as `tags` is.'),
  time: text.optional().describe('Data key with the time, as `time()` reads it.'),
});

export type InfluxAddress = z.output<typeof influxAddress>;

export function measurementOf({ address: { measurement }, data }: Job<InfluxAddress>): string {
  const name = measurement.isConstant ? measurement.prefix : fill(measurement, data);
  if (name.startsWith('#')) throw new Rejected(`InfluxDB would take the measurement ${cite(name)} for a comment`);
  return name;
}

function pointsOf(job: Job<InfluxAddress>): Point[] {
  const { address, data, formatted, message } = job;
  if (address.fields) {
    return [{ tags: [], fields: lineFields(address.fields.map(([name, key]) => [name, lookUp(data, key) ?? null])) }];
  }
  const mayBePairs = formatted && message.includes('=') && !message.startsWith('"');
  if (mayBePairs && !/^\s*\{/.test(message)) return readPoints(message);
  const content = contentOf(job);
  const isField = ([key]: Field): boolean =>
    key !== address.time && !address.tags?.some(([, tagged]) => tagged === key);
  if (isDict(content)) return [{ tags: [], fields: lineFields(contentFields(job, content).filter(isField)) }];
  if (mayBePairs) return readPoints(message);
  // A message without keys may be any value of the line protocol, such as `5i`.
  const added = formatted ? undefined : addedFields(data);
  const isBare = content !== null && !(added && BARE_FIELD in added);
  const others = added ? lineFields(fieldsOf(data, added, undefined).filter(isField)) : [];
  return [{ tags: [], fields: isBare ? [fieldOfText(BARE_FIELD, message), ...others] : others }];
}

function tagsOf({ address, topic, data }: Job<InfluxAddress>): Point['tags'] {
  const tags: Point['tags'] = [['topic', topic.replaceAll('/', '_')], ...labelsOf(data)];
  for (const [name, key] of address.tags ?? []) tags.push([name, textOf(lookUp(data, key) ?? '')]);
  return tags;
}

function nanosecondsOf(job: Job<InfluxAddress>): bigint {
  const { time: key } = job.address;
  const given = key === undefined ? undefined : lookUp(job.data, key);
  if (key !== undefined && given !== undefined) {
    const microseconds = /^000[01]-/.test(textOf(given)) ? 0 : microsecondsOf(given, key);
    if (microseconds === undefined) throw new Rejected(`${key} is neither ISO 8601 nor a count since 1970`);
    if (microseconds >= EARLIEST_MICROSECONDS) return BigInt(microseconds) * 1000n;
  }
  return BigInt(Math.round(timeOf(job) * 1000)) * 1000n;
}

/** Times are cut to the precision `kept`, and counted in the unit `sent`. */
export function linesOf(job: Job<InfluxAddress>, types: FieldTypes, kept: Precision, sent: Precision): string {
  const measurement = measurementOf(job);
  const tags = tagsOf(job);
  let lines = '';
  for (const point of pointsOf(job)) {
    const fields = types.fit(measurement, point.fields);
    if (fields.length === 0) continue;
    const count = point.time === undefined ? nanosecondsOf(job) / UNITS[kept] : BigInt(point.time);
    const time = kept === sent ? count : (count * UNITS[kept]) / UNITS[sent];
    lines += writeLine(measurement, [...tags, ...point.tags], fields, String(time));
  }
  if (lines === '') throw NOTHING_TO_STORE;
  return lines;
}
