import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { toJavaScript } from '../../src/functions/javascript/values.js';
import { parseJson, toJson } from '../../src/text/json.js';
import { exceededJsonLimit } from '../../src/text/json-size.js';
import { MAX_VALUES } from '../../src/text/limits.js';
import { DateTime } from '../../src/text/objects.js';
import { toPlain } from '../../src/text/plain.js';
import { repr } from '../../src/text/print.js';
import { fromStored, toStored } from '../../src/text/stored.js';
import type { Dict } from '../../src/text/value.js';
import { describeWithPython, disagreements, ERROR, numberText, samplesOf, soup } from './python.js';

function printed(text: string) {
  const value = parseJson(text);
  return value === undefined ? ERROR : repr(value);
}

describe('reading JSON', () => {
  it.each([
    ['\ufeff{"a": 1}', "{'a': 1}"],
    ['{"a": 1}\r\n\0\0', "{'a': 1}"],
    ['{"a":nan,"b":-nan,"c":inf,"d":NaN}', "{'a': nan, 'b': nan, 'c': inf, 'd': nan}"],
    ['[1e999, -0, -0.0, 1E2]', '[inf, 0, -0.0, 100.0]'],
    ['{"b": 1, "2": 2, "1": 3}', "{'b': 1, '2': 2, '1': 3}"],
    ['"\\ud800"', "'\\ud800'"],
    [' 21.0\n', '21.0'],
  ])('reads %j', (text, expected) => expect(printed(text)).toBe(expected));

  it.each(['', 'ON', '21.5 °C', '007', '{"a": 1', 'null and void', 'info', '9'.repeat(5000)])(
    'finds no JSON in %j, without trying JSON.parse',
    (text) => {
      const native = vi.spyOn(JSON, 'parse');
      const value = parseJson(text);
      const calls = native.mock.calls.length;
      native.mockRestore();
      expect([value, calls]).toEqual([undefined, 0]);
    },
  );

  it.each(['1', '1.0'])('keeps __proto__ an ordinary key beside %s', (number) => {
    const value = parseJson(`{"__proto__": {"admin": ${number}}}`) as Dict;
    expect(Object.keys(value)).toEqual(['__proto__']);
    expect(value.admin).toBeUndefined();
  });

  it('nests 200 deep and no further', () => {
    const nested = (depth: number) => parseJson('['.repeat(depth) + ']'.repeat(depth));
    expect([200, 201, 100_000].map((depth) => nested(depth) !== undefined)).toEqual([true, false, false]);
  });

  it('names the limit that a payload exceeds, and counts nothing inside a string', () => {
    const list = (count: number) => `[${'0,'.repeat(count - 1)}0]`;
    expect(parseJson(list(MAX_VALUES - 1))).toHaveLength(MAX_VALUES - 1);
    expect(parseJson(list(MAX_VALUES))).toBeUndefined();
    expect(exceededJsonLimit(`\ufeff ${list(MAX_VALUES)}`)).toBe('has more than 1000000 values');
    expect(exceededJsonLimit('{"a":'.repeat(300))).toBe('nests deeper than 200');
    expect(parseJson(`["\\\\", "\\"${'[,'.repeat(MAX_VALUES)}"]`)).toHaveLength(2);
    expect(exceededJsonLimit('a,'.repeat(2 * MAX_VALUES))).toBeUndefined();
  });

  it.each(['{"1000":1}', '{"a":1,"1000":1}', '{"\\u0031000":1.0}'])(
    'takes little memory for %s and its copies',
    (item) => {
      const count = 20_000;
      const before = process.memoryUsage().heapUsed;
      const value = parseJson(`[${Array(count).fill(item)}]`) ?? null;
      const copies = [value, toPlain(value), toJavaScript(value), fromStored(toStored(value))];
      // An array for the key would take 12 kB in each.
      expect((process.memoryUsage().heapUsed - before) / count / copies.length).toBeLessThan(2500);
    },
  );

  it('gets through the largest payloads', () => {
    const size = 16 * 2 ** 20;
    expect(parseJson(`[1.0, "${'\\n'.repeat(size / 2)}"]`)).toHaveLength(2);
    expect(parseJson(`[${' '.repeat(size)}]`)).toEqual([]);
    for (const filler of ['0', '\0', ':1', '"1']) expect(parseJson(`[${filler.repeat(size / 2)}x]`)).toBeUndefined();
  });
});

describe('writing JSON', () => {
  it('is valid and compact when strict, and keeps every digit', () => {
    const value = parseJson('{"é": [NaN, -Infinity, 21.0, 1e22, 12345678901234567890]}') ?? null;
    expect(toJson(value, { strict: true })).toBe('{"é":[null,null,21.0,1e+22,12345678901234567890]}');
  });

  it('writes bytes and times as text', () => {
    expect(toJson([Buffer.from('a'), new DateTime('2024-01-02T03:04:05')])).toBe('["a", "2024-01-02T03:04:05"]');
  });
});

describeWithPython('json', 'python3', 'JSON beside Python', (ask) => {
  const text = soup([...'aé"\'\\\n\t\0\x7f\xa0\u200b😀 :1.', '\ud800']).map((each) => JSON.stringify(each));
  const key = fc.oneof(text, fc.constantFrom('"a"', '"1"', '"0"', '"10"', '"__proto__"'));
  const { json } = fc.letrec<{ json: string }>((tie) => ({
    json: fc.oneof(
      { maxDepth: 3 },
      numberText,
      text,
      fc.constantFrom('null', '0.99999999999999999', '999999999999999.99', '1e-999', '5.000'),
      fc.array(tie('json'), { maxLength: 3 }).map((items) => `[${items.join(', ')}]`),
      fc.array(fc.tuple(key, tie('json')), { maxLength: 3 }).map((pairs) => `{${pairs.map((pair) => pair.join(':'))}}`),
    ),
  }));

  it('reads, prints and writes the same', () => {
    const samples = samplesOf(json, 10_000);
    const python = ask('value = json.loads(sample)\nreturn repr(value) + json.dumps(value)', samples);
    expect(disagreements(samples, python, (each) => printed(each) + toJson(parseJson(each) ?? null))).toEqual([]);
  });

  it('takes and refuses the same', () => {
    const pieces = [...'[[]]{},:"\\ \n-.e01', '"a"', '"a":', '1.0', 'true', 'NaN', '\\u00e9'];
    const samples = samplesOf(soup(pieces, 5), 10_000).flatMap((each) => [each, `[${each}]`]);
    expect(disagreements(samples, ask('return repr(json.loads(sample))', samples), printed)).toEqual([]);
  });
});
