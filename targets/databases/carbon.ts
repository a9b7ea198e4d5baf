import {
  type BatchFailures,
  ConnectionPool,
  cite,
  convertJobs,
  Dialogue,
  defineService,
  type Endpoint,
  type Format,
  fill,
  isDict,
  type Job,
  port,
  positional,
  Rejected,
  str,
  templated,
  text,
  z,
} from '../../src/service/index.js';
import {
  BARE_FIELD,
  contentFields,
  contentOf,
  DECIMAL,
  type Field,
  flatten,
  NOTHING_TO_STORE,
  timeOf,
} from '../shared/reading.js';
import { gaugeOf, isMissing, isMissingWord } from '../shared/values.js';

/** Carbon hangs up on a longer line. */
const MAX_LINE_BYTES = 16_384;

interface Address {
  host: string;
  port: number;
  metric?: Format | undefined;
}

export default defineService({
  summary: "Send metrics to Graphite's Carbon.",
  notes:
    'A message is `value`, `metric value`, `metric value epoch`, or a JSON object, whose numbers, booleans and ON/OFF ' +
    'become `metric.key.key`. The metric defaults to the topic, with dots for slashes and `_` for spaces, and the ' +
    "time to the reading's. Carbon confirms nothing, so a metric counts as " +
    'delivered once it is written to an open connection.',
  testedAgainst: 'carbon-cache',
  options: z.object({}),
  address: positional({
    host: text.describe('The server.'),
    port: port.prefault(2003).describe('Port of its plain-text receiver.'),
    metric: templated.optional().describe('Name of the metric, in place of the topic.'),
  }),
  example: "targets = {'graphite': ['localhost', 2003]}",
  open() {
    const servers = new ConnectionPool((lifetime, server: Endpoint) => Dialogue.open(server, lifetime));
    return {
      async sendBatch(jobs, signal) {
        const { host, port } = jobs[0].address;
        const failures: BatchFailures<Address> = new Map();
        const lines = convertJobs(jobs, failures, linesOf).join('');
        if (lines) await servers.use({ host, port }, signal, (carbon) => carbon.write(lines));
        return failures;
      },
      probe: ({ host, port }, signal) => servers.probe({ host, port }, signal),
      close: () => servers.close(),
    };
  },
});

/** A semicolon would begin a tag. */
function escapePath(text: string): string {
  return text.replace(/[\s\p{Cc};]/gu, '_').replaceAll('/', '.');
}

/** One level of a metric's name. */
function escapeLevel(text: string): string {
  return text.replace(/[\s\p{Cc};./]/gu, '_') || '_';
}

function metricOf({ address, data, topic }: Job<Address>, hasKeys: boolean): string {
  if (address.metric) return fill(address.metric, data, () => escapePath);
  // A function may give another topic, but a key of the stored object is only a field.
  return escapePath(str((hasKeys ? data.added?.topic : data.get('topic')) ?? topic));
}

function lineOf(written: string, value: string, epoch: number): string {
  const metric = written.replace(/^\./, '');
  if (!/^[^\s\p{Cc}]+$/u.test(metric)) throw new Rejected(`${cite(metric)} is no name for a metric`);
  const line = `${metric} ${value} ${Math.trunc(epoch)}\n`;
  if (Buffer.byteLength(line) > MAX_LINE_BYTES) throw new Rejected('the metric is too long for Carbon');
  return line;
}

function notAMetric(message: string): Rejected {
  return new Rejected(`${cite(message)} is not "value", "metric value", "metric value epoch" or a JSON object`);
}

/** `metric value` or `metric value epoch`. */
function writtenLine(message: string, parts: string[], now: number): string {
  const [metric = '', value = '', epoch = String(now)] = parts;
  if (parts.length <= 3 && isMissingWord(value)) throw NOTHING_TO_STORE;
  if (parts.length > 3 || !DECIMAL.test(value) || !DECIMAL.test(epoch)) throw notAMetric(message);
  return lineOf(metric, value, Number(epoch));
}

function linesOf(job: Job<Address>): string {
  const content = contentOf(job);
  const epoch = timeOf(job) / 1000;
  const hasKeys = isDict(content);
  const parts = hasKeys ? [] : job.message.trim().split(/\s+/, 4);
  if (parts.length > 1) return writtenLine(job.message, parts, epoch);
  const metric = metricOf(job, hasKeys);
  const named = contentFields(job, content).map(
    ([key, value]): Field => [key === BARE_FIELD && !hasKeys ? metric : `${metric}.${escapeLevel(key)}`, value],
  );
  let lines = '';
  for (const [name, value] of flatten(named, { join: (outer, key) => `${outer}.${escapeLevel(key)}` })) {
    const number = gaugeOf(value);
    if (number !== undefined) lines += lineOf(name, String(number), epoch);
  }
  if (lines) return lines;
  throw hasKeys || isMissing(content) || isMissingWord(content) ? NOTHING_TO_STORE : notAMetric(job.message);
}
