import { describe, expect, it } from 'vitest';
import { parseJson } from '../../src/text/json.js';
import { DateTime, ObjectSnapshot } from '../../src/text/objects.js';
import { fromPlain, toNumber, toPlain, truthy } from '../../src/text/plain.js';
import { repr, str } from '../../src/text/print.js';
import { fromStored, toStored } from '../../src/text/stored.js';
import { float, tuple, type Value } from '../../src/text/value.js';

const throughDisk = (value: Value) => fromStored(JSON.parse(JSON.stringify(toStored(value))));

describe('stored values', () => {
  it.each([
    '[21.0, -0.0, 1e300, NaN, -Infinity, 12345678901234567890, "\\ud800", null, true]',
    '{"$": ["int", "1"], "__proto__": {"$": 1}}',
    '{"b": 1, "2": 2, "1": 3}',
  ])('keep %s', (json) => {
    const value = parseJson(json) ?? null;
    expect(repr(throughDisk(value))).toBe(repr(value));
  });

  it('keep bytes, tuples, times and objects', () => {
    const value = [
      Buffer.from([0, 255]),
      tuple([1]),
      new DateTime('2024-01-02T03:04:05.000006+01:00', 'CET'),
      new ObjectSnapshot('1.0', "Decimal('1.0')", { unit: 'EUR' }, { origin: 'a:1', value: float(1) }),
    ];
    expect(throughDisk(value)).toStrictEqual(value);
  });
});

describe("JavaScript's values", () => {
  it('are what users get', () => {
    expect(toPlain(parseJson('{"a": [21.0, 12345678901234567890]}') ?? null)).toEqual({
      a: [21, 12345678901234567890n],
    });
  });

  it('are read from what users return', () => {
    const value = fromPlain({ a: undefined, b: new Map([[1, new Set([5n])]]), c: 1e22, d: -0 });
    expect(repr(value)).toBe("{'a': None, 'b': {'1': [5]}, 'c': 1e+22, 'd': 0}");
  });

  it('keep the moment of a date', () => {
    const date = new Date('2024-06-01T12:00:00.250Z');
    expect((fromPlain(date) as DateTime).toDate()).toEqual(date);
  });

  it('keep the properties and text of an instance', () => {
    class Room {
      name = 'hall';
      get label() {
        return this.name.toUpperCase();
      }
      toString() {
        return `the ${this.name}`;
      }
    }
    const room = fromPlain(new Room()) as ObjectSnapshot;
    expect([str(room), room.attribute('name'), room.attribute('label')]).toEqual(['the hall', 'hall', 'HALL']);
  });

  it('cannot contain themselves', () => {
    const cycle: unknown[] = [];
    cycle.push(cycle);
    expect(() => fromPlain(cycle)).toThrow('contains itself');
  });
});

it('finds numbers in values and in text', () => {
  expect([float(2), 5n, ' 21.5\n', '007', '-1e3', '.5'].map(toNumber)).toEqual([2, 5, 21.5, 7, -1000, 0.5]);
  expect(['', ' ', '0x10', '1,5', 'Infinity', true, null, [1]].filter((each) => toNumber(each) !== undefined)).toEqual(
    [],
  );
});

it("knows Python's truth", () => {
  expect([0, float(0), '', [], {}, null, false, Buffer.alloc(0)].filter(truthy)).toEqual([]);
  expect([Number.NaN, '0', [0], { a: null }, new DateTime('00:00:00')].every(truthy)).toBe(true);
});

it('prints dates and times as Python does', () => {
  expect(repr(['2024-01-02', '03:04:00', '2024-01-02T03:04:05+00:00'].map((iso) => new DateTime(iso)))).toBe(
    '[datetime.date(2024, 1, 2), datetime.time(3, 4), datetime.datetime(2024, 1, 2, 3, 4, 5, tzinfo=datetime.timezone.utc)]',
  );
});
