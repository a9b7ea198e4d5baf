import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { contentOf, Marks } from '../../inputs/mqtt/marks.js';
import { Renumbering } from '../../inputs/mqtt/renumbering.js';
import { Journal } from '../../src/journal/journal.js';
import { MemoryStore } from '../../src/journal/memory-store.js';
import type { Incoming } from '../../src/service/mqtt/packets.js';

function packet(id: number, letter: string, dup: boolean): Incoming {
  const payload = Buffer.from(letter);
  return { cmd: 'publish', topic: 't', payload, size: 1, qos: 1, retain: false, dup, id, properties: undefined };
}

/** Each letter is a message. Gives those of `resent` that count as new. */
function news(heard: string, firstId: number, resent: string, resentId = 1) {
  const marks = new Marks(new Journal(new MemoryStore()));
  for (const [at, letter] of [...heard].entries()) {
    marks.add({ id: firstId + at, content: contentOf(packet(0, letter, false)) });
  }
  let counted = '';
  const renumbering = new Renumbering(marks, (one) => {
    if (!marks.originalOf(one.id, contentOf(one))) counted += one.payload;
  });
  for (const [at, letter] of [...resent].entries()) renumbering.receive(packet(resentId + at, letter, true));
  vi.runOnlyPendingTimers();
  return counted;
}

describe('what a broker sends again under new packet ids', () => {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());

  it.each([
    ['abc', 'abc', ''],
    ['abc', 'bcd', 'd'],
    ['aba', 'abaa', 'a'],
    ['ab', 'a', 'a'],
    ['abc', 'ac', 'ac'],
  ])('after %s, %s has the news "%s"', (heard, resent, expected) => {
    expect([news(heard, 1, resent), news(heard, 7, resent)]).toEqual([expected, expected]);
  });

  it('is not looked for where the ids go on', () => {
    expect([news('a', 7, 'a', 8), news('a', 65_535, 'a', 1)]).toEqual(['a', 'a']);
  });

  it('never loses the last value, and never counts a message twice', () => {
    const letters = fc.string({ unit: fc.constantFrom('a', 'b'), maxLength: 5 });
    const property = fc.property(
      letters,
      letters,
      letters,
      fc.integer({ min: 1, max: 4 }),
      (acked, unacked, unheard, id) => {
        const counted = news(acked + unacked, id, unacked + unheard);
        expect((acked + unacked + counted).at(-1)).toBe((acked + unacked + unheard).at(-1));
        expect(unheard.endsWith(counted)).toBe(true);
      },
    );
    fc.assert(property, { seed: 13, numRuns: 2000 });
  });
});
