import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { useTimeZone } from '../../src/base/time-zone.js';
import { Period, period } from '../../src/rules/period.js';

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;

afterAll(() => useTimeZone());

/** A period, whether it goes on through a repeated hour, and whether it names the minute that a wall clock shows. */
type Sample = [source: string, isHourly: boolean, names: (wall: Date) => boolean];

const minuteOf = (wall: Date): number => wall.getUTCHours() * 60 + wall.getUTCMinutes();
const sinceMonday = (wall: Date): number => (wall.getTime() - Date.UTC(1970, 0, 5)) / MINUTE;

const samples: fc.Arbitrary<Sample> = fc.oneof(
  fc
    .constantFrom(1, 7, 15, 45, 60, 90, 120, 300, 1440, 2880)
    .map((size): Sample => [`${size}m`, size <= 60, (wall) => sinceMonday(wall) % size === 0]),
  fc
    .tuple(fc.constantFrom(0, 1, 2, 3, 23), fc.constantFrom(0, 15, 45))
    .map(
      ([hour, minute]): Sample => [
        `at ${hour}:${String(minute).padStart(2, '0')}, sat-sun 2:30`,
        false,
        (wall) => minuteOf(wall) === hour * 60 + minute || (wall.getUTCDay() % 6 === 0 && minuteOf(wall) === 150),
      ],
    ),
  fc.constantFrom<Sample>(
    ['*/20 * * * *', true, (wall) => minuteOf(wall) % 20 === 0],
    ['40 * * * tue-sat', true, (wall) => wall.getUTCMinutes() === 40 && wall.getUTCDay() > 1],
    ['10,50 1-2 * * *', false, (wall) => [70, 110, 130, 170].includes(minuteOf(wall))],
  ),
);

function walk([, isHourly, names]: Sample, from: number, to: number): number[] {
  const wallAt = (time: number): number => time - new Date(time).getTimezoneOffset() * MINUTE;
  const boundaries: number[] = [];
  let reached = wallAt(from - MINUTE);
  for (let time = from; time < to; time += MINUTE) {
    const wall = wallAt(time);
    if (isHourly) reached = Math.min(reached, wall - MINUTE);
    let isBoundary = false;
    for (; reached < wall; reached += MINUTE) isBoundary ||= names(new Date(reached + MINUTE));
    if (isBoundary) boundaries.push(time);
  }
  return boundaries;
}

describe('a period', () => {
  it.each([
    ['Asia/Kathmandu', '2024-03-01T00:00Z'],
    ['Europe/Berlin', '2024-03-31T01:00Z'],
    ['Europe/Berlin', '2024-10-27T01:00Z'],
    ['America/Santiago', '2024-04-07T03:00Z'],
    ['America/Santiago', '2024-09-08T04:00Z'],
    ['Australia/Lord_Howe', '2024-04-06T15:00Z'],
    ['Australia/Lord_Howe', '2024-10-05T15:30Z'],
    ['Pacific/Apia', '2011-12-30T10:00Z'],
  ])('agrees with a walk through the minutes in %s around %s', (zone, change) => {
    useTimeZone(zone);
    const middle = Date.parse(change);
    const seconds = fc.oneof(fc.integer({ min: -8000, max: 8000 }), fc.integer({ min: -130_000, max: 130_000 }));
    const offsets = fc.array(fc.oneof(seconds, fc.constantFrom(-3600, -0.001, 0, 3600)), {
      minLength: 20,
      maxLength: 30,
    });
    const agrees = fc.property(samples, offsets, (sample, given) => {
      const boundaries = walk(sample, middle - 5 * DAY, middle + 5 * DAY);
      const subject = new Period(sample[0]);
      for (const time of given.map((offset) => middle + offset * 1000)) {
        const next = boundaries.findIndex((boundary) => boundary > time);
        expect([subject.startOf(time), subject.endOf(time)]).toEqual(boundaries.slice(next - 1, next + 1));
      }
    });
    fc.assert(agrees, { seed: 15, numRuns: 30 });
  });

  it.each([
    ['7d', '2024-05-06T00:00', '2024-05-13T00:00'],
    ['500ms', '2024-05-09T12:00', '2024-05-09T12:00:00.5'],
    ['at mon-fri 7:00, 18:00', '2024-05-09T07:00', '2024-05-09T18:00'],
    ['AT Mon, Wed 7, sat 24:00', '2024-05-08T07:00', '2024-05-12T00:00'],
    ['0 0 1 * *', '2024-05-01T00:00', '2024-06-01T00:00'],
    ['0 0 29 feb *', '2024-02-29T00:00', '2028-02-29T00:00'],
    ['0 6 10 * sat-sun', '2024-05-05T06:00', '2024-05-10T06:00'],
    ['0 6 */2 * 7', '2024-05-05T06:00', '2024-05-19T06:00'],
  ])('%s runs from %s to %s', (source, start, end) => {
    useTimeZone('Europe/Berlin');
    const [subject, time] = [new Period(source), Date.parse('2024-05-09T12:00')];
    expect([subject.startOf(time), subject.endOf(time)]).toEqual([start, end].map(Date.parse));
  });

  it.each([
    ['0', 'more than 0'],
    ['daily', 'write a duration such as 5m'],
    ['7:00', 'write at 7:00'],
    ['at', 'no time of day'],
    ['at 7:60', '"7:60" is no time of day'],
    ['at mon', 'must follow the days'],
    ['at weekdays 7:00', '"weekdays" is no day'],
    ['0 0 7 * * *', 'not 6'],
    ['60 * * * *', '"60" is no minute from 0 to 59'],
    ['*/90 * * * *', 'longer than the range'],
    ['0 0 30 2 *', 'has such a day'],
  ])('refuses %s', (source, message) => {
    expect(period.safeParse(source).error?.issues[0]?.message).toContain(message);
  });

  it('is refused or has a span around any time', () => {
    const field = fc.constantFrom(
      '*',
      '*/7',
      '0',
      '5',
      '31',
      '2-4',
      '4-2',
      '1,12',
      'mon',
      'feb',
      '3/2',
      '',
      '-',
      '*/0',
    );
    const holds = fc.property(fc.array(field, { minLength: 5, maxLength: 5 }), fc.nat(), (fields, seconds) => {
      const { data, error } = period.safeParse(fields.join(' '));
      expect(error?.issues.length ?? 1).toBe(1);
      if (!data) return;
      const [start, end] = [data.startOf(seconds * 1000), data.endOf(seconds * 1000)];
      expect(start <= seconds * 1000 && seconds * 1000 < end && data.startOf(end) === end).toBe(true);
    });
    fc.assert(holds, { seed: 15, numRuns: 500 });
  });
});
