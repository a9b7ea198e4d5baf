import type { Job } from '../../../src/service/index.js';
import { timeOf } from '../../shared/reading.js';

const LATE_AFTER_MS = 10_000;

/**
 * The reading's own time, or the arrival time of a job that had to wait. Any other is left to the server's clock, which
 * may be the better one.
 */
export function timeIfLate(job: Job<unknown>): Date | undefined {
  return job.data.time || Date.now() - job.time > LATE_AFTER_MS ? new Date(timeOf(job)) : undefined;
}
