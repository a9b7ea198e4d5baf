// From a job to the lines that InfluxDB gets.
import {
  type Data,
  isDict,
  type Job,
  listOf,
  oneOf,
  own,
  parseJson,
  positional,
  Rejected,
  text,
  type Value,
  z,
} from '../../../src/service/index.js';
import { fieldsOf, type Point, readPoints, valueOrString, writeLine } from './line-protocol.js';
import { microsecondsOf, textOf } from './values.js';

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
  measurement: text.refine((name) => /^[^#]/.test(name), 'must not be empty or begin with #').describe('Its name.'),
  database: unlessEmpty(text).describe("Beats the section's database or bucket."),
  rp: unlessEmpty(text).describe("Beats the section's retention policy."),
  precision: unlessEmpty(precision).describe("Beats the section's precision."),
  tags: keys.optional().describe("Data keys that become tags: `['room']`, or by name `{'room': 'device.area'}`."),
  fields: keys.optional().describe('Data keys that become fields, in place of the message. Written as `tags` is.'),
  time: text.optional().describe('Data key with the time: ISO 8601, or seconds or a finer unit since 1970.'),
});

export type InfluxAddress = z.output<typeof influxAddress>;

/** `a.b` is the key of that name if there is one, and else `b` inside `a`. */
function lookUp(data: Data, key: string): Value | undefined {
  const [first = '', ...rest] = key.split('.');
  const inside = (value: Value | undefined, name: string): Value | undefined => {
    if (Array.isArray(value)) return value[Number(name)];
    return isDict(value) ? own(value, name) : undefined;
  };
  return data.get(key) ?? rest.reduce(inside, data.get(first)) ?? undefined;
}

/** A format that cannot be filled leaves the payload escaped as markup. Here it is wanted as it came. */
function messageOf({ data, message, formatted }: Job<InfluxAddress>): string {
  if (formatted) return message;
  const item = data.get('_item');
  if (item !== undefined) return textOf(item);
  return data.document === undefined ? data.message.text : message;
}

function pointsOf(job: Job<InfluxAddress>): Point[] {
  const { address, data, formatted } = job;
  const message = messageOf(job);
  if (address.fields) {
    return [{ tags: [], fields: address.fields.flatMap(([name, key]) => fieldsOf(name, lookUp(data, key))) }];
  }
  if (/^\s*\{/.test(message)) {
    const json = message === data.message.payload ? data.message.json : parseJson(message);
    const tagged = new Set([address.time, ...(address.tags ?? []).map(([, key]) => key)]);
    const entries = isDict(json) && Object.entries(json).filter(([key]) => !tagged.has(key));
    if (entries) return [{ tags: [], fields: entries.flatMap(([key, value]) => fieldsOf(key, value)) }];
  }
  if (formatted && message.includes('=') && !message.startsWith('"')) return readPoints(message);
  return [{ tags: [], fields: [['value', valueOrString(message)]] }];
}

function tagsOf({ address, topic, data }: Job<InfluxAddress>): Point['tags'] {
  const tags: Point['tags'] = [['topic', topic.replaceAll('/', '_')]];
  for (const name of data.levelNames) tags.push([name, textOf(data.get(name) ?? '')]);
  for (const [name, key] of address.tags ?? []) tags.push([name, textOf(lookUp(data, key) ?? '')]);
  return tags;
}

function nanosecondsOf({ address, data, time }: Job<InfluxAddress>): bigint {
  const given = address.time === undefined ? undefined : lookUp(data, address.time);
  const microseconds = given === undefined ? Math.round(time * 1000) : microsecondsOf(given);
  if (microseconds === undefined) throw new Rejected(`${address.time} is neither ISO 8601 nor a count since 1970`);
  return BigInt(microseconds) * 1000n;
}

/** Times are cut to the precision `kept`, and counted in the unit `sent`. */
export function linesOf(job: Job<InfluxAddress>, kept: Precision, sent: Precision): string {
  const tags = tagsOf(job);
  let lines = '';
  for (const point of pointsOf(job)) {
    const count = point.time === undefined ? nanosecondsOf(job) / UNITS[kept] : BigInt(point.time);
    const time = kept === sent ? count : (count * UNITS[kept]) / UNITS[sent];
    lines += writeLine(job.address.measurement, [...tags, ...point.tags], point.fields, String(time));
  }
  return lines;
}
