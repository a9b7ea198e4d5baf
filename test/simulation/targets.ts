import {
  defineService,
  Failed,
  type Job,
  positional,
  Rejected,
  text,
  Unavailable,
  z,
} from '../../src/service/index.js';
import type { Process, World } from './world.js';

/** One line that a target has taken. Every text is `RULE KIND KEY SEQ`, and perhaps more words. */
export interface Arrival {
  target: string;
  rule: string;
  kind: string;
  key: string;
  seq: number;
  more: string[];
  /** The same for a delivery that is sent again, and another for one that a rule has made again. */
  identity: string;
  /** In the world's time. */
  time: number;
  /** When the daemon got the message, on the wall clock. */
  heard: number;
  process: Process;
  isReplyLost: boolean;
  /** Of the message, as the service got it. */
  payload: string;
  isDigest: boolean;
}

export function readLine(line: string) {
  const [rule, kind, key, seq, ...more] = line.split(' ');
  return { rule, kind, key, seq: Number(seq), more };
}

/** One that `flaps` is down for half of the sends. */
export type TargetMode = 'up' | 'down' | 'flaps' | 'hung' | 'loses replies';

/** One send. Times are the world's. */
interface Attempt {
  target: string;
  /** Of its first delivery. */
  identity: string;
  process: Process;
  began: number;
  ended?: number;
  outcome?: 'taken' | 'down' | 'refused';
}

export class Targets {
  readonly arrivals: Arrival[] = [];
  readonly attempts: Attempt[] = [];
  readonly modes = new Map<string, TargetMode>();

  /** `refuses` says whether a target will never take a message, and whether it says so clearly. */
  constructor(
    private readonly world: World,
    private readonly refuses: (target: string, seq: number) => 'rejected' | 'failed' | undefined,
  ) {}

  /** Its option `batches` makes it take a batch whole or not at all, as a database does. */
  readonly service = defineService({
    summary: 'A simulated target.',
    options: z.object({ batches: z.unknown(), latency: z.coerce.number() }),
    address: positional({ name: text }),
    example: '',
    open: ({ options }) => {
      const sendBatch = (jobs: readonly Job<{ name: string }>[]) => this.#take(jobs, options.latency);
      return options.batches ? { sendBatch } : { send: (job) => sendBatch([job]) };
    },
  });

  async #take(jobs: readonly Job<{ name: string }>[], latency: number) {
    const { world } = this;
    const target = jobs[0].address.name;
    const set = this.modes.get(target) ?? 'up';
    const mode = set === 'flaps' ? world.random.pick('up', 'down') : set;
    const identity = `${jobs[0].message} ${jobs[0].time}`;
    const attempt: Attempt = { target, identity, process: world.current, began: world.time };
    this.attempts.push(attempt);
    const lines = jobs.flatMap((job) =>
      job.message.split('\n').map((line, index, all) => ({ job, line, index, isDigest: all.length > 1 })),
    );
    const refusal = lines.map(({ line }) => this.refuses(target, readLine(line).seq)).find(Boolean);
    if (mode === 'loses replies' || mode === 'up') {
      for (const { job, line, index, isDigest } of refusal ? [] : lines) {
        world.note(`${target} takes: ${line}${mode === 'up' ? '' : ' (reply lost)'}`);
        this.arrivals.push({
          ...readLine(line),
          target,
          identity: `${line} ${job.data.message.time} ${job.time} ${index}`,
          time: world.time,
          heard: job.data.message.time,
          process: world.current,
          isReplyLost: mode !== 'up',
          payload: String(job.payload),
          isDigest,
        });
      }
    }
    if (mode === 'hung' || mode === 'loses replies') await new Promise(() => {});
    await world.sleep(latency * world.random.next());
    attempt.ended = world.time;
    attempt.outcome = mode === 'down' ? 'down' : refusal ? 'refused' : 'taken';
    if (mode === 'down') throw new Unavailable('it is down');
    if (refusal) throw new (refusal === 'rejected' ? Rejected : Failed)('it will not take this');
  }
}
