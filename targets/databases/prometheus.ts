import {
  type BatchFailures,
  convertJobs,
  defineService,
  duration,
  integer,
  isDict,
  type Job,
  positional,
  Rejected,
  Skipped,
  text,
  z,
} from '../../src/service/index.js';
import { cached } from '../shared/cache.js';
import {
  BARE_FIELD,
  contentFields,
  contentOf,
  flatten,
  labelsOf,
  NOTHING_TO_STORE,
  timeOf,
} from '../shared/reading.js';
import { gaugeOf } from '../shared/values.js';
import { dropExpired, type GaugeGroup, Gauges } from './shared/gauges.js';

const PATH = '/readings';
/** With `max_series`, this bounds the memory. */
const MAX_SERIES_LENGTH = 1000;
/** How often a full target looks for series that have expired. */
const SWEEP_INTERVAL_MS = 1000;

const address = positional({
  prefix: text
    .refine((name) => /^[a-z_]\w*$/i.test(name), 'must be letters, digits and _, and not begin with a digit')
    .prefault('mqtt')
    .describe('How the names of its gauges begin.'),
});
type Address = z.output<typeof address>;

function plainName(field: string): string {
  return field.toLowerCase().replace(/\W+/g, '_');
}

/** Prometheus keeps names with two leading underscores for itself, and takes an empty label for none. */
function labelText({ topic, data }: Job<Address>): string {
  const labels = new Map([['topic', topic]]);
  for (const [level, value] of labelsOf(data)) {
    const name = level.replace(/\W/g, '_').replace(/^(_{2,}|(?=\d))/, '_');
    if (value !== '') labels.set(name === 'topic' ? 'topic_' : name, value);
  }
  const escaped = (value: string): string => value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
  return `{${[...labels.keys()]
    .sort()
    .map((name) => `${name}="${escaped(labels.get(name) ?? '')}"`)
    .join()}}`;
}

function seriesOf(job: Job<Address>): [series: string, value: number | bigint][] {
  const { prefix } = job.address;
  const content = contentOf(job);
  const labels = labelText(job);
  const series = flatten(contentFields(job, content)).flatMap(([field, given]): [string, number | bigint][] => {
    const value = gaugeOf(given);
    const name = field === BARE_FIELD && !isDict(content) ? prefix : `${prefix}_${plainName(field)}`;
    return value === undefined || !Number.isFinite(Number(value)) ? [] : [[name + labels, value]];
  });
  if (series.length === 0) throw NOTHING_TO_STORE;
  const fitting = series.filter(([name]) => name.length <= MAX_SERIES_LENGTH);
  if (fitting.length === 0) throw new Rejected(`a name with its labels is longer than ${MAX_SERIES_LENGTH} characters`);
  return fitting;
}

export default defineService({
  summary: 'Show the latest readings as gauges for Prometheus to scrape.',
  notes:
    `The gauges are at \`${PATH}\` of \`http_listen\`. Numbers, booleans and ON/OFF become \`PREFIX_field\`, and a ` +
    'payload without keys `PREFIX`, with the labels `topic` and the named levels. They last through a reload, but not ' +
    'through a restart. [Storing readings](storing.md) has the details.',
  testedAgainst: 'Prometheus and promtool',
  options: z.object({
    expire: duration.prefault('15m').describe('How long a silent series is shown. 0 is for ever.'),
    max_series: integer(1).prefault(50_000).describe('Most series of each target. Further ones are left out.'),
  }),
  address,
  example: "targets = {'home': ['home']}",
  warnings: (_, { servesHttp }) => (servesHttp ? [] : ['nothing can scrape it until [defaults] has http_listen']),
  open({ name, options: { expire, max_series }, pages, log }) {
    const shown = pages.get(PATH);
    const gauges = shown instanceof Gauges ? shown : new Gauges();
    pages.set(PATH, gauges);
    for (const [target, group] of gauges.groups) if (target.startsWith(`${name}:`)) group.expire = expire;
    const full = new Skipped(`the target has max_series, ${max_series}`);
    /** When each target that has been full last looked for expired series. */
    const sweeps = new Map<GaugeGroup, number>();

    function hasRoom(group: GaugeGroup, target: string): boolean {
      if (group.samples.size < max_series) return true;
      const lastSweep = sweeps.get(group);
      if (lastSweep !== undefined && performance.now() - lastSweep < SWEEP_INTERVAL_MS) return false;
      dropExpired(group);
      if (group.samples.size < max_series) return true;
      if (lastSweep === undefined) log.warn(`${target} has ${max_series} series (max_series), and leaves out new ones`);
      sweeps.set(group, performance.now());
      return false;
    }

    function show(job: Job<Address>): void {
      const target = `${name}:${job.target}`;
      const group = cached(gauges.groups, target, () => ({ expire, samples: new Map() }));
      // A clock that is ahead must not keep later readings out.
      const time = Math.min(timeOf(job), job.time);
      let isShown = false;
      for (const [series, value] of seriesOf(job)) {
        const earlier = group.samples.get(series);
        if (!earlier && !hasRoom(group, target)) continue;
        isShown = true;
        if (!earlier || earlier.time <= time) group.samples.set(series, { value, time, arrival: job.time });
      }
      if (!isShown) throw full;
    }

    return {
      sendBatch(jobs) {
        const failures: BatchFailures<Address> = new Map();
        convertJobs(jobs, failures, show);
        return failures;
      },
    };
  },
});
