import type { BatchFailures, Publication, Publisher } from '../contract.js';
import type { Job } from '../job.js';

/** Publishes the body of each job where `destination` says. A job for which that throws fails alone. */
export async function publishJobs<Address>(
  broker: Publisher,
  jobs: readonly Job<Address>[],
  destination: (job: Job<Address>) => Pick<Publication, 'topic' | 'qos' | 'retain'>,
  signal: AbortSignal,
): Promise<BatchFailures<Address>> {
  const failures: BatchFailures<Address> = new Map();
  const published: Job<Address>[] = [];
  const publications: Publication[] = [];
  for (const job of jobs) {
    try {
      const { topic, qos, retain } = destination(job);
      publications.push({ topic, qos, retain, payload: job.body, confirm: job.data.message.qos > 0 });
      published.push(job);
    } catch (error) {
      failures.set(job, error);
    }
  }
  const refusals = await broker.publish(publications, signal);
  for (const [index, job] of published.entries()) if (refusals.has(index)) failures.set(job, refusals.get(index));
  return failures;
}
