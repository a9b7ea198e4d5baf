// The workloads that run by default.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Contender } from './contenders.js';
import { influxdb, mysql, postgres, sqlite } from './databases.js';
import { cbor, sparkplug } from './decoding.js';
import { alerts, file, type JobMaker, manyRules, pythonFunction, republish, webhook } from './jobs.js';
import { slidingSpan, tumblingWindow } from './memory.js';
import { passThrough, Run } from './run.js';
import { Stage } from './stage.js';
import type { QoS } from './wire.js';
import { atLeast, atMost, COST, type Figures, quantile, type Settings, type Workload } from './workload.js';

const RATE = 'messages a second';
const MEDIAN = 'median ms';
const STARTUP = 'ms to subscribed';
const IDLE = 'resident MiB';

const WARM_UP_SECONDS = 3;
const LONGEST_BURST_SECONDS = 5;

/** Growing bursts, up to `count` messages in all. Returns the best rate among them. */
async function warmUp(run: Run, count: number): Promise<number> {
  let rate = 0;
  for (let size = 100, spent = 0; run.sent < count && spent < WARM_UP_SECONDS; size *= 3) {
    const burst = Math.min(size, count - run.sent);
    const seconds = await run.burst(burst);
    spent += seconds;
    rate = Math.max(rate, burst / seconds);
  }
  return rate;
}

/** `qos` is that of the job, for the broker alone. `history` is how many messages must come before the measured ones. */
function throughput(size: number, qos: QoS, makeJob: JobMaker, history = 0): Workload['measure'] {
  return (contender, { scaled }) =>
    Stage.with(async (stage) => {
      const job = await (contender.kind === 'broker' ? passThrough(stage, qos) : makeJob(stage));
      const run = await Run.start(stage, contender, job);
      const idle = run.usage();
      const warmRate = await warmUp(run, scaled(size / 2));
      if (run.sent < scaled(history)) await run.burst(scaled(history) - run.sent);
      const count = Math.min(scaled(size), Math.ceil(warmRate * LONGEST_BURST_SECONDS));
      const before = run.usage();
      const seconds = await run.burst(count);
      const after = run.usage();
      await run.verify();
      return {
        [RATE]: count / seconds,
        [COST.cpu]: ((after.cpuSeconds - before.cpuSeconds) * 1e6) / count,
        [COST.idle]: idle.residentMib,
        [COST.peak]: after.peakMib,
      };
    });
}

function latency(contender: Contender, { scaled }: Settings): Promise<Figures> {
  return Stage.with(async (stage) => {
    const run = await Run.start(stage, contender, await republish(stage, 1));
    await warmUp(run, scaled(2000));
    const departures = new Map<number, number>();
    for (let left = scaled(600); left > 0; left--) {
      await sleep(4);
      const packet = run.encode(1);
      departures.set(run.sent - 1, performance.now());
      run.source.write(packet);
    }
    await run.drain();
    await run.verify();
    const delays = [...departures].map(([seq, departure]) => (run.job.tally?.times[seq] ?? Number.NaN) - departure);
    return { [MEDIAN]: quantile(delays, 0.5), '99th percentile ms': quantile(delays, 0.99) };
  });
}

function startup(contender: Contender): Promise<Figures> {
  return Stage.with(async (stage) => {
    const run = await Run.start(stage, contender, await republish(stage, 1));
    const { residentMib } = run.usage();
    await run.burst(1);
    await run.verify();
    return { [STARTUP]: run.startupMs, [IDLE]: residentMib };
  });
}

export const SPEED: Workload[] = [
  {
    name: 'republish',
    summary: 'format and republish at QoS 0',
    peers: ['broker', 'script', 'node-red', 'other'],
    goals: [atLeast(RATE, 0.9, 'script'), atLeast(RATE, 1, 'node-red')],
    measure: throughput(40_000, 0, (stage) => republish(stage, 0)),
  },
  {
    name: 'republish-qos1',
    summary: 'the same at QoS 1',
    peers: ['broker', 'script', 'node-red', 'other'],
    goals: [atLeast(RATE, 0.85, 'script')],
    measure: throughput(24_000, 1, (stage) => republish(stage, 1)),
  },
  {
    name: 'rules-1000',
    summary: 'republish at QoS 0, with a rule for each of 1,000 topics',
    peers: ['node-red', 'other'],
    goals: [atLeast(RATE, 0.9, 'ours', 'republish')],
    measure: throughput(40_000, 0, (stage) => manyRules(stage, 1000)),
  },
  ...Object.entries({ cbor, sparkplug }).map(
    ([name, makeJob]): Workload => ({
      name,
      summary: 'republish at QoS 0, with the same readings in this format',
      peers: [],
      goals: [atLeast(RATE, 0.7, 'ours', 'republish')],
      measure: throughput(40_000, 0, makeJob),
    }),
  ),
  {
    name: 'file',
    summary: 'append to a file, QoS 0',
    peers: ['broker', 'node-red', 'other'],
    goals: [atLeast(RATE, 0.8, 'broker')],
    measure: throughput(60_000, 0, file),
  },
  {
    name: 'http',
    summary: 'one POST for each message, QoS 1',
    peers: ['node-red', 'other'],
    goals: [atLeast(RATE, 3, 'node-red')],
    measure: throughput(8000, 1, webhook),
  },
  ...Object.entries({ postgres, influxdb, mysql, sqlite }).map(
    ([name, makeJob]): Workload => ({
      name,
      summary: 'one row for each message, QoS 1',
      peers: ['broker', 'other'],
      goals: makeJob === postgres || makeJob === influxdb ? [atLeast(RATE, 0.7, 'broker')] : [],
      measure: throughput(30_000, 1, makeJob),
    }),
  ),
  {
    name: 'postgres-create',
    summary: 'the same as postgres, into a table that create = True makes',
    peers: [],
    goals: [atLeast(RATE, 0.9, 'ours', 'postgres')],
    measure: throughput(30_000, 1, (stage) => postgres(stage, true)),
  },
  {
    name: 'python',
    summary: 'format with a Python function and append to a file, QoS 0',
    peers: ['other'],
    goals: [],
    measure: throughput(15_000, 0, pythonFunction),
  },
  {
    name: 'alerts',
    summary: 'an alert rule over 10,000 keys, where each message fires or clears, to a file, QoS 1',
    peers: ['other'],
    goals: [],
    measure: throughput(30_000, 1, (stage) => alerts(stage, 10_000)),
  },
  {
    name: 'window',
    summary: 'average, least and greatest in windows of a minute over 10,000 keys, QoS 0',
    peers: [],
    goals: [atLeast(RATE, 0.8, 'ours', 'file')],
    measure: throughput(60_000, 0, (stage) => tumblingWindow(stage, 10_000)),
  },
  ...[100, 100_000].map(
    (readings): Workload => ({
      name: `span-${readings}`,
      summary: 'an average over a sliding span that holds so many readings, QoS 0',
      peers: [],
      goals: readings > 100 ? [atLeast(RATE, 0.8, 'ours', 'span-100')] : [],
      measure: throughput(60_000, 0, (stage) => slidingSpan(stage, readings), 100_000),
    }),
  ),
  {
    name: 'latency',
    summary: 'from publishing to the republished message, one every 4 ms, QoS 1',
    peers: ['script', 'node-red', 'other'],
    goals: [atMost(MEDIAN, 0.5, 'node-red')],
    measure: latency,
  },
  {
    name: 'startup',
    summary: 'time until the broker has the subscription, and idle memory then',
    peers: ['script', 'node-red', 'other'],
    goals: [atMost(STARTUP, 1000), atMost(IDLE, 0.75, 'node-red')],
    measure: startup,
  },
];
