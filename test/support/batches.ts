import { classify } from '../../src/service/outcome.js';
import { type openService, type Sample, sampleDelivery } from './service.js';

type Opened = Pick<ReturnType<typeof openService>, 'session' | 'target'>;

/** Sends one batch, and tells for each message whether it was `delivered`, `unavailable`, `failed` or `rejected`. */
export async function outcomesOf({ session, target }: Opened, samples: (Sample | string)[]) {
  const deliveries = samples.map((sample) => sampleDelivery(sample, target));
  const failures = await session
    .send(target, deliveries)
    .catch((error) => new Map(deliveries.map((one) => [one, error])));
  return deliveries.map((delivery) => (failures.has(delivery) ? classify(failures.get(delivery)) : 'delivered'));
}

export function numbered<T>(count: number, make: (n: number) => T) {
  return Array.from({ length: count }, (_, n) => make(n));
}
