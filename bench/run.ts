// One contender doing one job: sends it numbered messages and waits for them to come out.
import { type Process, until } from '../test/support/system.js';
import type { Contender } from './contenders.js';
import { type Job, subscriber } from './jobs.js';
import { FILTER, reading } from './readings.js';
import type { Stage } from './stage.js';
import { type Usage, usageOf } from './usage.js';
import { encodePublish, type QoS, type Wire } from './wire.js';

const TOPICS = 1000;
const DRAIN_TIMEOUT_MS = 60_000;

export class Run {
  sent = 0;

  private constructor(
    readonly job: Job,
    readonly source: Wire,
    readonly daemon: Process,
    readonly startupMs: number,
  ) {}

  static async start(stage: Stage, contender: Contender, job: Job): Promise<Run> {
    const { daemon, startupMs } = contender.prepare
      ? await stage.launch(contender.prepare(stage, job))
      : { daemon: stage.broker.server, startupMs: 0 };
    return new Run(job, await stage.connect(), daemon, startupMs);
  }

  usage(): Usage {
    this.#checkAlive();
    return usageOf(this.daemon.child.pid ?? Number.NaN);
  }

  /** The next messages as packets, to be made before the clock starts. */
  encode(count: number): Buffer {
    const { qos, topic, payload = reading } = this.job;
    const packets = Array.from({ length: count }, () => {
      const seq = this.sent++;
      return encodePublish(topic?.(seq) ?? `in/${seq % TOPICS}/state`, payload(seq), qos, seq);
    });
    return Buffer.concat(packets);
  }

  /** Returns the seconds from the first byte sent to the last message arrived. */
  async burst(count: number, timeout?: number): Promise<number> {
    const packets = this.encode(count);
    const started = performance.now();
    this.source.write(packets);
    await this.drain(timeout);
    return (performance.now() - started) / 1000;
  }

  drain(timeout?: number): Promise<void> {
    return this.waitFor(this.job, this.sent, timeout);
  }

  async waitFor(sink: Pick<Job, 'arrived' | 'pollMs'>, count: number, timeout = DRAIN_TIMEOUT_MS): Promise<void> {
    let arrived = 0;
    const done = async (): Promise<boolean> => {
      this.#checkAlive();
      arrived = await sink.arrived();
      return arrived >= count;
    };
    await until(done, timeout, sink.pollMs ?? 5).catch((error: Error) => {
      throw new Error(`${arrived} of ${count} arrived: ${error.message}\n${this.daemon.output.slice(-500)}`);
    });
  }

  /** Ends every run that sends something. */
  async verify(): Promise<void> {
    const distinct = await (this.job.distinct?.() ?? this.job.arrived());
    if (distinct !== this.sent) throw new Error(`${distinct} different messages arrived of ${this.sent}`);
  }

  #checkAlive(): void {
    if (!this.daemon.running) throw new Error('the daemon has ended');
  }
}

/** What the broker alone does in place of a job: it hands the load to a subscriber that only counts. */
export async function passThrough(stage: Stage, qos: QoS): Promise<Job> {
  return { qos, services: [], sections: '', ...(await subscriber(stage, FILTER, qos)) };
}
