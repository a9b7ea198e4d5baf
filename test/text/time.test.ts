import fc from 'fast-check';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { SYSTEM_ZONE, useTimeZone } from '../../src/base/time-zone.js';
import { compileExpression } from '../../src/text/expression.js';
import { str } from '../../src/text/print.js';
import { fromStored, toStored } from '../../src/text/stored.js';
import { readTime, timeValue } from '../../src/text/time.js';
import { type Dict, scopeOf, type Value } from '../../src/text/value.js';

const NOW = Date.parse('2024-01-02T10:00:00Z');
const SEEDED = { seed: 15, numRuns: 300 };

beforeEach(() => useTimeZone('Europe/Berlin'));
afterAll(() => useTimeZone(SYSTEM_ZONE));

function evaluate(source: string, data: Dict = {}, problems: string[] = []): string {
  const value = compileExpression(source).evaluate(scopeOf(data), {
    time: NOW,
    giveUp: (_, problem) => problems.push(problem),
  });
  return value === undefined ? 'unknown' : str(value);
}

describe('readTime', () => {
  it.each<[Value, string | undefined, string]>([
    ['2024-05-09T12:00:00Z', undefined, '2024-05-09T12:00:00Z'],
    ['2024-05-09 12:00', undefined, '2024-05-09T10:00:00Z'],
    ['2024/01/09', undefined, '2024-01-08T23:00:00Z'],
    ['20240509T120000,5-0330', undefined, '2024-05-09T15:30:00.5Z'],
    ['2024-10-27T02:30:00', undefined, '2024-10-27T00:30:00Z'],
    ['2024-03-31T02:30:00', undefined, '2024-03-31T01:30:00Z'],
    [1700000000, undefined, '2023-11-14T22:13:20Z'],
    [' 1700000000123 ', undefined, '2023-11-14T22:13:20.123Z'],
    [1700000000123000, undefined, '2023-11-14T22:13:20.123Z'],
    [1700000000000000000n, undefined, '2023-11-14T22:13:20Z'],
    ['09.05.24', '%d.%m.%y', '2024-05-08T22:00:00Z'],
    [20240509, '%Y%m%d', '2024-05-08T22:00:00Z'],
    ['Thu, 9 may 2024 12:05 AM GMT', '%a, %d %b %Y %I:%M %p %Z', '2024-05-09T00:05:00Z'],
    ['2024 60', '%Y %j', '2024-02-28T23:00:00Z'],
    ['Dec 31 23:00:00', '%b %d %T', '2023-12-31T22:00:00Z'],
    ['7:00', '%H:%M', '2024-01-02T06:00:00Z'],
  ])('reads %s', (value, format, iso) => {
    expect(readTime(value, format, NOW)).toBe(Date.parse(iso));
  });

  it.each<Value>(['', 'soon', '2023-02-29', '2024-05-09T25:00', '0000-00-00', true, null, Number.NaN, 1e30, {}])(
    'takes %j for no time',
    (value) => expect(readTime(value)).toBeUndefined(),
  );

  it('refuses an ambiguous date by name', () => {
    expect(() => readTime('09.05.24 10:00')).toThrow(/09\.05\.24 is ambiguous.*'%d\.%m\.%y'/);
  });

  it.each(['Europe/Berlin', 'America/St_Johns', 'Australia/Lord_Howe'])('reads what it writes in %s', (zone) => {
    useTimeZone(zone);
    const format = '%d %B %Y %I.%M.%S,%f %p %z';
    const roundTrip = fc.property(fc.integer({ min: 2e14, max: 4e15 }), (microseconds) => {
      const value = timeValue(microseconds / 1000) ?? expect.unreachable();
      const stored = fromStored(JSON.parse(JSON.stringify(toStored(value))));
      const read = [
        readTime(stored),
        readTime(value.iso),
        readTime(value.format(format), format),
        readTime(microseconds),
      ];
      for (const time of read) expect(Math.round((time ?? 0) * 1000)).toBe(microseconds);
    });
    fc.assert(roundTrip, SEEDED);
  });
});

describe('times in expressions', () => {
  it.each([
    ['now()', '2024-01-02 11:00:00+01:00'],
    ['now() - time(tst)', '90.0'],
    ['now() - iso', '0.25'],
    ['60 + now() - 0.5', '2024-01-02 11:00:59.500000+01:00'],
    ["time('2024-03-31 01:30') + 3600", '2024-03-31 03:30:00+02:00'],
    ["time(tst) < now() <= '2024-01-02 11:00'", 'True'],
    ["now() > time('7:00', '%H:%M') and now().hour == 11", 'True'],
    ['max(time(tst), now()) == now()', 'True'],
    ["now().strftime('%a')", 'Tue'],
    ['timestamp(iso)', '1704189599.75'],
    ['time(time) > now()', 'unknown'],
    ['now() > tst', 'unknown'],
    ['now() + now()', 'unknown'],
    ['5 - now()', 'unknown'],
    ['now() + 1e300', 'unknown'],
  ])('%s is %s', (source, expected) => {
    expect(evaluate(source, { tst: NOW / 1000 - 90, iso: '2024-01-02T09:59:59.75Z', time: 'never' })).toBe(expected);
  });

  it('reports an ambiguous date in the data', () => {
    const problems: string[] = [];
    expect(evaluate('time(d) < now() or d < now()', { d: '09.05.24' }, problems)).toBe('unknown');
    expect(problems).toEqual([expect.stringContaining('09.05.24 is ambiguous')]);
  });

  it.each([
    ["time(x, '%Q')", 8, '%Q is none of'],
    ["time(x, '%m %H:%m')", 8, '%M the minute'],
    ["time(x, 'YYYY-MM-DD')", 8, 'no directive'],
    ["time('7:00')", 5, 'add a format'],
    ["now() > '7:00'", 8, "time('7:00', '%H:%M')"],
    ['60 < time(x)', 0, 'subtract two times'],
    ['now() - time(x) > 5m', 19, 'write 300 for seconds'],
    ['now(1)', 0, 'write now()'],
  ])('points at the mistake in %s', (source, offset, message) => {
    expect(() => evaluate(source)).toThrow(
      expect.objectContaining({ offset, message: expect.stringContaining(message) }),
    );
  });
});
