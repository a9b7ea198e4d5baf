// Jobs whose rules remember, and send little or nothing.
import { freePort } from '../test/support/system.js';
import { file, type Job } from './jobs.js';
import { reading } from './readings.js';
import type { Stage } from './stage.js';

const FIRST_SECOND = Date.UTC(2024, 0, 1) / 1000;

/** A message has arrived once the daemon's metrics count it as matched. */
async function counted(stage: Stage, options: string): Promise<Job> {
  const port = await freePort();
  async function arrived(): Promise<number> {
    const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    return Number(/^mqttwarn_rule_matches_total\S*.* (\d+)$/m.exec(metrics)?.[1] ?? 0);
  }
  return { ...(await file(stage, 0, options)), defaults: `http_listen = ${port}`, arrived, pollMs: 50 };
}

export async function tumblingWindow(stage: Stage, keys: number): Promise<Job> {
  const aggregates = ['avg', 'min', 'max'].map((name) => `aggregate.${name} = ${name}(temperature)\n`).join('');
  const job = await counted(stage, `key = device\nwindow = 1m\n${aggregates}`);
  return { ...job, payload: (seq) => reading(seq, { device: `sensor-${seq % keys}` }) };
}

/** One key, whose readings are a second apart by their own times. */
export async function slidingSpan(stage: Stage, readings: number): Promise<Job> {
  const job = await counted(stage, `key = 1\ntime = at\nwhen = avg_over(temperature, '${readings}s') > 100`);
  return { ...job, payload: (seq) => reading(seq, { at: FIRST_SECOND + seq }) };
}
