import { classify, Skipped } from '../../src/service/outcome.js';
import { type openService, type Sample, sampleDelivery } from './service.js';

type Opened = Pick<ReturnType<typeof openService>, 'session' | 'target'>;

/** Sends one batch, and gives each message's outcome: `delivered`, `unavailable`, `failed`, `rejected` or `skipped`. */
export async function outcomesOf({ session, target }: Opened, samples: (Sample | string)[]) {
  const deliveries = samples.map((sample) => sampleDelivery(sample, target));
  const failures = await session
    .send(target, deliveries)
    .catch((error) => new Map(deliveries.map((one) => [one, error])));
  return deliveries.map((delivery) => {
    if (!failures.has(delivery)) return 'delivered';
    return failures.get(delivery) instanceof Skipped ? 'skipped' : classify(failures.get(delivery));
  });
}

export function numbered<T>(count: number, make: (n: number) => T) {
  return Array.from({ length: count }, (_, n) => make(n));
}
