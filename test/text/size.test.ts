import { expect, it } from 'vitest';
import { parseJson } from '../../src/text/json.js';
import { ObjectSnapshot } from '../../src/text/objects.js';
import { estimateSize } from '../../src/text/size.js';

it('counts texts in UTF-8, bytes, keys and what an object holds', () => {
  const values = (count: number) => [
    'x'.repeat(count),
    'ä'.repeat(count / 2),
    Buffer.alloc(count),
    { ['x'.repeat(count)]: null },
    [[{ key: 'x'.repeat(count) }]],
    new ObjectSnapshot('', '', { key: 'x'.repeat(count) }),
  ];
  const small = values(1000).map((value) => estimateSize(value));
  expect(values(3000).map((value, index) => estimateSize(value) - small[index])).toEqual(small.map(() => 2000));
});

it('counts the memory of empty containers, which their JSON hides', () => {
  expect(estimateSize(parseJson(`[${Array(1000).fill('{}')}]`))).toBeGreaterThan(50_000);
});

it('stops counting beyond the limit', () => {
  const repeats = Array(100)
    .fill(0)
    .reduce((half) => [half, half], []);
  expect(estimateSize(repeats, 100_000)).toSatisfy((size) => size > 100_000 && size < 100_100);
});
