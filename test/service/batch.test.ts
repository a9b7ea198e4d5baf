import fc from 'fast-check';
import { expect, it } from 'vitest';
import { writeBatch } from '../../src/service/batch.js';
import type { Job } from '../../src/service/job.js';
import { classify, Rejected } from '../../src/service/outcome.js';

type Row = Job<{ place: string; isBad: boolean }>;

it('writes each good job once and in order for its place, whatever fails and is retried', async () => {
  const addresses = fc.array(fc.record({ place: fc.constantFrom('a', 'b', 'missing'), isBad: fc.boolean() }), {
    maxLength: 30,
  });
  const property = fc.asyncProperty(
    addresses,
    fc.array(fc.boolean()),
    fc.integer({ min: 1, max: 40 }),
    async (given, outages, limit) => {
      const jobs = given.map((address, time) => ({ address, time }) as Row);
      const stored: Row[] = [];
      const write = async (some: Row[]) => {
        if (outages.pop()) throw new Error('down');
        if (some.some(({ address }) => address.isBad)) throw new Rejected('bad row');
        expect(some.length).toBeLessThanOrEqual(limit);
        stored.push(...some);
      };
      const open = async (place: string) =>
        place === 'missing' ? Promise.reject(new Rejected('no table')) : { limit, write };
      for (let waiting = jobs; waiting.length > 0; ) {
        const failures = await writeBatch(waiting, new AbortController().signal, {
          placeOf: (job) => job.address.place,
          open,
        }).catch(() => undefined);
        if (failures)
          waiting = waiting.filter((job) => failures.has(job) && classify(failures.get(job)) !== 'rejected');
      }
      for (const place of ['a', 'b']) {
        const at = (rows: Row[]) => rows.filter(({ address }) => address.place === place);
        expect(at(stored)).toEqual(at(jobs).filter(({ address }) => !address.isBad));
      }
    },
  );
  await fc.assert(property, { seed: 1 });
});

it('stops between writes when the signal aborts, and says what is left', async () => {
  const controller = new AbortController();
  const jobs = [1, 2, 3].map((time) => ({ time }) as Row);
  const open = () => ({ limit: 1, write: async () => controller.abort() });
  const failures = await writeBatch(jobs, controller.signal, { placeOf: () => 'a', open });
  expect([...failures].map(([{ time }, error]) => `${time} ${classify(error)}`)).toEqual([
    '2 unavailable',
    '3 unavailable',
  ]);
});
