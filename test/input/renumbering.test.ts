import { expect, it } from 'vitest';
import { contentOf, Marks } from '../../inputs/mqtt/marks.js';
import { Renumbering } from '../../inputs/mqtt/renumbering.js';
import { Journal } from '../../src/journal/journal.js';
import { MemoryStore } from '../../src/journal/memory-store.js';
import type { Incoming } from '../../src/service/mqtt/packets.js';

it('recognises copies under their own ids, although a message among them has left no mark', () => {
  const copies = [1, 2, 3].map((id) => ({ id, qos: 1, dup: true, topic: 't', payload: Buffer.from([id]) }) as Incoming);
  const marks = new Marks(new Journal(new MemoryStore()));
  for (const packet of [copies[0], copies[2]]) marks.add({ id: packet.id, content: contentOf(packet) });
  const isKnown: boolean[] = [];
  const renumbering = new Renumbering(marks, (packet) =>
    isKnown.push(Boolean(marks.originalOf(packet.id, contentOf(packet)))),
  );
  for (const packet of copies) renumbering.receive(packet);
  expect(isKnown).toEqual([true, false, true]);
});
