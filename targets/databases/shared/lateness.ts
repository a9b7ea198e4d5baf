import type { Job } from '../../../src/service/index.js';

const LATE_AFTER_MS = 10_000;

/** The arrival time of a job that had to wait. Any other is left to the server's clock, which may be the better one. */
export function timeIfLate({ time }: Job<unknown>): Date | undefined {
  return Date.now() - time > LATE_AFTER_MS ? new Date(time) : undefined;
}
