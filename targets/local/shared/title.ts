import type { Job } from '../../../src/service/index.js';

/** The title that the rule gave, or undefined where the job has only the default. */
export function ownTitle({ title, topic }: Job<unknown>): string | undefined {
  return title === `mqttwarn: ${topic}` ? undefined : title;
}
