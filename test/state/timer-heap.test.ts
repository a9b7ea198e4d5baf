import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TimerHeap } from '../../src/state/timer-heap.js';

it('always has the earliest timer first, however they are set, moved and cleared', () => {
  const change = fc.tuple(fc.nat(19), fc.option(fc.nat(50)));
  const property = fc.property(fc.array(change, { maxLength: 200, size: 'max' }), (changes) => {
    const timers = Array.from({ length: 20 }, () => ({ due: 0, slot: -1 }));
    const heap = new TimerHeap();
    const model = new Map<number, number>();
    for (const [index, due] of changes) {
      if (due === null) heap.clear(timers[index]);
      else heap.set(timers[index], due);
      model.set(index, due ?? Number.POSITIVE_INFINITY);
      expect(heap.first?.due ?? Number.POSITIVE_INFINITY).toBe(Math.min(...model.values()));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
