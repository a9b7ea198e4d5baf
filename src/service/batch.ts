// Writing a batch that spreads over several tables or files, so that no job is lost, repeated or overtaken.
import { describeError } from '../base/errors.js';
import type { BatchFailures } from './contract.js';
import type { Job } from './job.js';
import { Rejected, Unavailable } from './outcome.js';

/** Writes to one table or file. */
export interface Writer<Address> {
  /** The most jobs that one write can take. */
  limit?: number;
  /** Stores all of the jobs, or none. A job that it leaves out is entered in `failures`. */
  write(jobs: Job<Address>[], failures: BatchFailures<Address>): Promise<unknown>;
}

interface Places<Address> {
  /** The name of the table or file that a job goes to. */
  placeOf(job: Job<Address>): string;
  open(place: string, first: Job<Address>): Writer<Address> | Promise<Writer<Address>>;
}

/** Converts each job to what is written. One that is rejected or skipped is left out, and entered in `failures`. */
export function convertJobs<Address, Converted>(
  jobs: readonly Job<Address>[],
  failures: BatchFailures<Address>,
  convert: (job: Job<Address>) => Converted,
): Converted[] {
  const converted: Converted[] = [];
  for (const job of jobs) {
    try {
      converted.push(convert(job));
    } catch (error) {
      if (!(error instanceof Rejected)) throw error;
      failures.set(job, error);
    }
  }
  return converted;
}

/**
 * A rejected write is halved until the bad jobs are found. Any other error ends the batch, and leaves the jobs that are
 * not yet settled to the next attempt.
 */
export async function writeBatch<Address>(
  jobs: readonly Job<Address>[],
  signal: AbortSignal,
  places: Places<Address>,
): Promise<BatchFailures<Address>> {
  const failures: BatchFailures<Address> = new Map();
  const written: Job<Address>[][] = [];

  function reject(rejected: Job<Address>[], error: unknown): undefined {
    if (!(error instanceof Rejected)) throw error;
    for (const job of rejected) failures.set(job, error);
  }

  async function write(writer: Writer<Address>, some: Job<Address>[]): Promise<void> {
    signal.throwIfAborted();
    try {
      await writer.write(some, failures);
      written.push(some);
    } catch (error) {
      if (some.length === 1 || !(error instanceof Rejected)) return reject(some, error);
      const half = some.length >> 1;
      await write(writer, some.slice(0, half));
      await write(writer, some.slice(half));
    }
  }

  async function writePlace(place: string, group: [Job<Address>, ...Job<Address>[]]): Promise<void> {
    const writer = await places.open(place, group[0]);
    const limit = writer.limit ?? group.length;
    for (let start = 0; start < group.length; start += limit) await write(writer, group.slice(start, start + limit));
  }

  const groups = new Map<string, [Job<Address>, ...Job<Address>[]]>();
  for (const job of jobs) {
    try {
      const place = places.placeOf(job);
      if (!groups.get(place)?.push(job)) groups.set(place, [job]);
    } catch (error) {
      reject([job], error);
    }
  }

  try {
    for (const [place, group] of groups) await writePlace(place, group).catch((error) => reject(group, error));
  } catch (cause) {
    if (written.length === 0 && failures.size === 0) throw cause;
    // An unknown error is not counted against these jobs: it shows again once its own job heads the queue.
    const error = cause instanceof Unavailable ? cause : new Unavailable(describeError(cause), { cause });
    const settled = new Set([...written.flat(), ...failures.keys()]);
    for (const job of jobs) if (!settled.has(job)) failures.set(job, error);
  }
  return failures;
}
