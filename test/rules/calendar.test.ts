import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Calendar, parseCalendar } from '../../src/rules/calendar.js';

const calendar = (text: string) => new Calendar(parseCalendar(text));

afterEach(() => vi.unstubAllEnvs());

describe('calendars', () => {
  // The 6th is a Monday.
  it.each([
    ['8-12', ['06T08:00', '12T11:59'], ['06T07:59', '06T12:00']],
    ['8:00-15:30', ['06T15:29'], ['06T15:30']],
    ['mon-fri 9:00-17:00', ['06T09:00', '10T16:59'], ['11T10:00', '12T10:00']],
    ['sun,tue-wed,fri 9-17', ['12T09:00', '07T09:00', '08T09:00', '10T09:00'], ['06T09:00', '09T09:00']],
    ['22-7', ['06T22:00', '06T06:59'], ['06T07:00', '06T21:59']],
    ['sat 22-7', ['11T23:00', '12T06:00'], ['11T06:00', '12T23:00']],
    ['Friday - Mon', ['10T00:00', '12T12:00', '06T23:59'], ['07T00:00']],
    ['mon 0-24; tue..wed 8-9, 12-13 # lunch', ['06T23:59', '08T12:30'], ['07T00:00', '08T10:00']],
    ['18-0', ['06T23:59'], ['06T00:00']],
  ])('reads %s', (text, open, closed) => {
    const isOpen = (time: string) => calendar(text).isOpen(Date.parse(`2025-01-${time}`));
    expect([...open, ...closed].filter(isOpen)).toEqual(open);
  });

  it.each([
    ['', 'empty'],
    ['mo-fr 9-17', '"mo-fr" is no day'],
    ['9', '"9" is no span of hours'],
    ['9-25', '"9-25" is no span of hours'],
    ['9:60-10', 'is no span of hours'],
    ['9-9', 'a whole day is 0-24'],
    ['24-0', 'a whole day is 0-24'],
  ])('refuses "%s"', (text, problem) => {
    expect(() => parseCalendar(text)).toThrow(problem);
  });

  it('follows the wall clock through daylight saving', () => {
    vi.stubEnv('TZ', 'Europe/Berlin');
    const opens = (text: string, from: string) => new Date(calendar(text).opensAt(Date.parse(from))).toISOString();
    expect(opens('9-17', '2025-03-29T17:00Z')).toBe('2025-03-30T07:00:00.000Z');
    expect(opens('9-17', '2025-10-25T17:00Z')).toBe('2025-10-26T08:00:00.000Z');
    expect(opens('2:15-4', '2025-03-29T17:00Z')).toBe('2025-03-30T01:00:00.000Z');
    expect(opens('sun 2-3', '2025-03-29T17:00Z')).toBe('2025-04-06T00:00:00.000Z');
  });

  it('gives a calendar that opens, or an error of its own, for any text', () => {
    const piece = fc.constantFrom('mon', 'sun', '-', ',', ';', ' ', ':', '0', '7', '24', '30', '#', 'x');
    const property = fc.property(fc.array(piece, { maxLength: 10 }), (pieces) => {
      try {
        return parseCalendar(pieces.join('')).includes(1);
      } catch (error) {
        return (error as Error).constructor === Error;
      }
    });
    expect(fc.check(property, { seed: 1, numRuns: 3000 }).counterexample).toBeNull();
  });
});
