// The long workloads, which run only when they are named.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Contender } from './contenders.js';
import { postgres, sqlite } from './databases.js';
import { alerts, file, type JobMaker, manyRules, republish, together, webhook } from './jobs.js';
import { reading } from './readings.js';
import { Run } from './run.js';
import { Stage } from './stage.js';
import { folderMib } from './usage.js';
import { encodePublish } from './wire.js';
import { atMost, type Figures, type Settings, type Workload } from './workload.js';

const PEAK = 'most resident MiB';
const MEMORY_LIMIT_MIB = 200;
const LONG_TIMEOUT_MS = 600_000;
const BACKLOG_SLICE = 50_000;
const CLEAN_UP_MS = 5000;
const SOAK = { ticksPerMinute: 600, tickMs: 100, messagesPerTick: 100 };

interface Cost {
  seconds: number;
  peakMib: number;
}

interface Outage extends Cost {
  intakeSeconds: number;
  drainSeconds: number;
  journalMib: number;
  leftMib: number;
}

async function secondsOf(work: () => Promise<void>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/** Sends `count` messages while PostgreSQL is down, and then starts it. */
function outage(contender: Contender, count: number): Promise<Outage> {
  return Stage.with(async (stage) => {
    const database = await postgres(stage);
    // A marker follows each slice. Once it is republished, the daemon has taken in all that came before it.
    const markers = await republish(stage, 1, ['marker']);
    const { arrived, distinct } = database;
    await database.server.stop();
    const run = await Run.start(stage, contender, { ...together(database, markers), arrived, distinct, pollMs: 250 });
    let intakeSeconds = 0;
    for (let slice = 0; run.sent < count; slice++) {
      const packets = run.encode(Math.min(BACKLOG_SLICE, count - run.sent));
      run.source.write(packets);
      run.source.write(encodePublish('marker', reading(slice), 1, run.sent));
      intakeSeconds += await secondsOf(() => run.waitFor(markers, slice + 1));
    }
    const journalMib = folderMib(stage.stateFolder);
    await database.server.start();
    // The clock starts with the first row, since the wait for the next retry says nothing about speed.
    await run.waitFor(database, 1, LONG_TIMEOUT_MS);
    const drainSeconds = await secondsOf(() => run.drain(LONG_TIMEOUT_MS));
    await run.verify();
    await sleep(CLEAN_UP_MS);
    const [{ peakMib }, leftMib] = [run.usage(), folderMib(stage.stateFolder)];
    return { seconds: intakeSeconds + drainSeconds, intakeSeconds, drainSeconds, peakMib, journalMib, leftMib };
  });
}

/** The time is that of start-up and one burst. */
function coldBurst(contender: Contender, count: number, makeJob: JobMaker): Promise<Cost> {
  return Stage.with(async (stage) => {
    const run = await Run.start(stage, contender, await makeJob(stage));
    const seconds = run.startupMs / 1000 + (await run.burst(count, LONG_TIMEOUT_MS));
    await run.verify();
    return { seconds, peakMib: run.usage().peakMib };
  });
}

const DIMENSIONS: Record<string, (contender: Contender, factor: number, settings: Settings) => Promise<Cost>> = {
  rules: (contender, factor, { scaled }) =>
    coldBurst(contender, scaled(40_000), (stage) => manyRules(stage, 1000 * factor)),
  payload(contender, factor, { scaled }) {
    const padding = 'x'.repeat(2000 * factor);
    return coldBurst(contender, scaled(10_000), async (stage) => ({
      ...(await file(stage, 1, 'format = {padding} #{seq}')),
      payload: (seq) => reading(seq, { padding }),
    }));
  },
  backlog: (contender, factor, { scaled }) => outage(contender, scaled(50_000) * factor),
};

async function scaling(contender: Contender, settings: Settings): Promise<Figures> {
  const figures: Figures = {};
  for (const [name, cost] of Object.entries(DIMENSIONS)) {
    const [small, large] = [await cost(contender, 1, settings), await cost(contender, 10, settings)];
    figures[`${name} ×1, seconds`] = small.seconds;
    figures[`${name} ×10, seconds`] = large.seconds;
    figures[`${name}, ratio of time`] = large.seconds / small.seconds;
    figures[`${name} ×1, peak MiB`] = small.peakMib;
    figures[`${name} ×10, peak MiB`] = large.peakMib;
    figures[`${name}, ratio of memory`] = large.peakMib / small.peakMib;
  }
  return figures;
}

async function backlog(contender: Contender, { scaled }: Settings): Promise<Figures> {
  const result = await outage(contender, scaled(1_000_000));
  return {
    [PEAK]: result.peakMib,
    'seconds to take in': result.intakeSeconds,
    'state folder when full, MiB': result.journalMib,
    'seconds to drain': result.drainSeconds,
    'state folder afterwards, MiB': result.leftMib,
  };
}

async function keys(contender: Contender, { scaled }: Settings): Promise<Figures> {
  const count = scaled(100_000);
  return { [PEAK]: (await coldBurst(contender, count, (stage) => alerts(stage, count))).peakMib };
}

function soak(contender: Contender, { scaled, minutes }: Settings): Promise<Figures> {
  return Stage.with(async (stage) => {
    const others = [await republish(stage, 1), await webhook(stage), await sqlite(stage)];
    const run = await Run.start(stage, contender, together(await alerts(stage, 10_000), ...others));
    const figures: Figures = {};
    const started = performance.now();
    for (let tick = 1; tick <= minutes * SOAK.ticksPerMinute; tick++) {
      run.source.write(run.encode(scaled(SOAK.messagesPerTick)));
      await sleep(Math.max(0, started + tick * SOAK.tickMs - performance.now()));
      const minute = tick / SOAK.ticksPerMinute;
      if (Number.isInteger(minute)) figures[`resident MiB after minute ${minute}`] = run.usage().residentMib;
    }
    await run.drain();
    await run.verify();
    return { ...figures, [PEAK]: run.usage().peakMib };
  });
}

const withinMemory = [atMost(PEAK, MEMORY_LIMIT_MIB)];

export const ENDURANCE: Workload[] = [
  {
    name: 'scaling',
    summary: '1,000 rules, payloads of 2 kB and a backlog of 50,000, each against ten times as much',
    peers: [],
    goals: Object.keys(DIMENSIONS).flatMap((name) => [
      atMost(`${name}, ratio of time`, 10),
      atMost(`${name}, ratio of memory`, 10),
    ]),
    measure: scaling,
  },
  {
    name: 'backlog',
    summary: 'a million messages at QoS 1 while PostgreSQL is down, and their delivery afterwards',
    peers: [],
    goals: withinMemory,
    measure: backlog,
  },
  { name: 'keys', summary: '100,000 firing alerts, each with a timer', peers: [], goals: withinMemory, measure: keys },
  {
    name: 'soak',
    summary: '1,000 messages a second, each to an alert rule, MQTT, HTTP and SQLite; runs once',
    peers: [],
    goals: withinMemory,
    runs: 1,
    measure: soak,
  },
];
