import { expect, it } from 'vitest';
import { formatDuration, formatSize, parseDuration, parseSize } from '../../src/base/units.js';

it('reads durations and sizes as people write them', () => {
  const durations = ['90', '0.5', '500ms', '5 min', '2H', '1h30m', '1d 2h'];
  expect(durations.map(parseDuration)).toEqual([90_000, 500, 500, 300_000, 7_200_000, 5_400_000, 93_600_000]);
  expect(['1024', '16MiB', '2 kb'].map(parseSize)).toEqual([1024, 2 ** 24, 2000]);
});

it.each(['', '-1', '1h30', '5 weeks', '1e3', 'm'])('refuses the duration %j', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

it('writes them in the largest unit that fits', () => {
  expect([...[500, 1000, 90_000].map(formatDuration), ...[0, 1536].map(formatSize)]).toEqual([
    '500ms',
    '1s',
    '1.5m',
    '0B',
    '1.5KiB',
  ]);
});
