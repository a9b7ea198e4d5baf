import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { MissingField, TextSyntaxError, UnescapableText } from '../../src/text/errors.js';
import { compileFormat, type Markup, type RenderOptions } from '../../src/text/format.js';
import { parseJson } from '../../src/text/json.js';
import { DateTime, ObjectSnapshot } from '../../src/text/objects.js';
import { type Dict, scopeOf } from '../../src/text/value.js';
import { describeWithPython, disagreements, ERROR, numberText, samplesOf, soup } from './python.js';

const render = (source: string, data: string | Dict = '{}', options?: RenderOptions) =>
  compileFormat(source).render(scopeOf(typeof data === 'string' ? (parseJson(data) as Dict) : data), options);

const PIECES = [
  '{',
  '}',
  '{{',
  '}}',
  '{a',
  '{a}',
  '{w}',
  '{l[0]',
  '{d[k]',
  ':',
  ':>',
  '!r',
  '!s',
  '!a',
  '!',
  '5',
  'x',
  ' ',
];

describe('formats', () => {
  it.each([
    [
      '{t} {on} {no} {big}',
      '{"t": 21.0, "on": true, "no": null, "big": 12345678901234567890}',
      '21.0 True None 12345678901234567890',
    ],
    ['{a.b} {a[b]} {a["b"]}', '{"a": {"b": 1}}', '1 1 1'],
    ['{l[0]} {l[-1]} {l.1} {d[0]}', '{"l": [1, 2, 3], "d": {"0": "zero"}}', '1 3 2 zero'],
    ['{DS18B20-1.Temperature} {a b}', '{"DS18B20-1": {"Temperature": 20.5}, "a b": 1}', '20.5 1'],
    ['{a.b} {a.c.d} {a.e[0]}', '{"a": {"b": 1}, "a.b": 2, "a.c": {"d": 3}, "a.e": [4]}', '1 3 4'],
    ['{a!j} {b!j:>6}', '{"a": {"é": [1.0, null]}, "b": "x"}', '{"\\u00e9": [1.0, null]}    "x"'],
    ['one\\ntwo {a}', '{"a": "\\\\n{a}"}', 'one\ntwo \\n{a}'],
    ['{a:{w}.{p}f}', '{"a": 2.675, "w": 6, "p": 2}', '  2.67'],
    ['{a:*^5}', '{"a": "😀"}', '**😀**'],
  ])('fills %s', (source, data, text) => expect(render(source, data)).toBe(text));

  it('reads bytes as text, and asks foreign objects', () => {
    const data = {
      bytes: Buffer.from([0x32, 0xb0]),
      time: new DateTime('2024-02-03T04:05:06'),
      event: new ObjectSnapshot('a person', 'Event()', { label: 'person' }),
      price: new ObjectSnapshot('1.5', "Decimal('1.5')", {}, { value: 1.5 }),
    };
    expect(render('{bytes} {bytes!r} {time:%H:%M} {time.year} {event} {event!r} {event.label} {price:.2f}', data)).toBe(
      "2° b'2\\xb0' 04:05 2024 a person Event() person 1.50",
    );
  });

  it.each(['{b}', '{a.b}', '{a[5]}', '{constructor}', '{a.length}', '{a.__proto__}', '{a[0]:{w}}'])(
    'misses %s',
    (source) => expect(() => render(source, '{"a": [1]}')).toThrow(MissingField),
  );

  it('can leave a gap for an absent field', () => {
    expect(render('{a}/{b:.1f}/{a.c}', '{"a": 1}', { missing: 'blank' })).toBe('1//');
  });

  it.each([
    ['{a:.1f}', '"21.54\\u0000"', '21.5'],
    ['{a:,} {a:#x} {a:.2}', '"1234"', '1,234 0x4d2 12'],
    ['{a:03d} {a:>5s}', '21.0', '021  21.0'],
    ['{a:%Y-%m}', '1700000000123', '2023-11'],
    ['{a:%H:%M}', '"2024-05-09T07:05:00"', '07:05'],
  ])('converts what does not fit %s', (source, value, text) => expect(render(source, `{"a": ${value}}`)).toBe(text));

  it.each([
    ['{a:d}', '21.5', 'does not fit'],
    ['{a:%H}', '"never"', 'does not fit'],
    ['{a:%H}', 'null', 'does not fit'],
    ['{a:%H}', '"09.05.24"', 'ambiguous'],
  ])('does not guess for %s of %s', (source, value, message) => {
    expect(() => render(source, `{"a": ${value}}`)).toThrow(message);
  });

  it('names the field that does not fit its specification', () => {
    expect(() => render('{a:.1f}', '{"a": "hot"}')).toThrow('a: the format :.1f does not fit text');
  });

  it.each([
    ['ab {x', 3, 'not closed'],
    ['ab } x', 3, 'closes nothing'],
    ['ab {}', 3, 'name is missing'],
    ['{x!q}', 2, '!s, !r, !a and !j'],
    ['{x[0}', 2, 'needs a key and a ]'],
    ['a {x:65537}', 2, 'at most 65536'],
    ['{x:.99999999999f}', 0, 'at most 65536'],
    ['{a:{b:{c}}}', 6, 'nest too deeply'],
  ])('points at the mistake in %s', (source, offset, message) => {
    expect(() => compileFormat(source)).toThrow(
      expect.objectContaining({ offset, message: expect.stringContaining(message) }),
    );
  });

  it('refuses a huge width that comes from the data', () => {
    expect(render('{a:{w}}', '{"a": 1, "w": 65536}')).toHaveLength(65_536);
    expect(() => render('{a:{w}}', '{"a": 1, "w": 2000000000}')).toThrow('at most 65536');
  });

  it('tells its literal beginning', () => {
    expect(compileFormat('a\\n{{{x}b', { newlines: false })).toMatchObject({ isConstant: false, prefix: 'a\\n{' });
    expect(compileFormat('{{a}}')).toMatchObject({ isConstant: true, prefix: '{a}' });
  });

  it('compiles any source or refuses it with a place', () => {
    const source = fc.oneof(soup([...PIECES, '[', ']', '.']), fc.string({ unit: 'binary' }));
    for (const each of [...samplesOf(source, 3000), '{a:'.repeat(100_000), `{a${'.a'.repeat(100_000)}}`]) {
      try {
        expect(compileFormat(each).source).toBe(each);
      } catch (error) {
        expect(error).toBeInstanceOf(TextSyntaxError);
      }
    }
  });
});

describe('markup', () => {
  const markup: Markup = () => (text) => text.replace(/[.<]/g, '\\$&');

  it('escapes data, numbers too, and not the literal text', () => {
    expect(render('<{a}. {t:.1f} {a!r}', '{"a": "<", "t": 21.54}', { markup })).toBe("<\\<. 21\\.5 '\\<'");
  });

  it('is skipped by a lone placeholder and by !s, unless strict', () => {
    const both = (options: RenderOptions) => ['{a}', '-{a!s}'].map((source) => render(source, '{"a": "<"}', options));
    expect(both({ markup })).toEqual(['<', '-<']);
    expect(both({ markup, strict: true })).toEqual(['\\<', '-\\<']);
  });

  it('is asked once for each placeholder, with the literal text before it', () => {
    const asked = vi.fn(markup);
    const format = compileFormat('m,t={a} v={a}');
    for (const a of [1, 2]) format.render(scopeOf({ a }), { markup: asked });
    expect(asked.mock.calls).toEqual([['m,t='], ['m,t= v=']]);
  });

  it('can refuse a value', () => {
    const refusing: Markup = () => () => {
      throw new Error('no line breaks');
    };
    expect(() => render('-{a}', '{"a": 1}', { markup: refusing })).toThrow(UnescapableText);
  });
});

describeWithPython('json', 'python3', 'formats beside Python', (ask) => {
  const rarely = (...choices: string[]) =>
    fc.oneof({ weight: 3, arbitrary: fc.constant('') }, { weight: 1, arbitrary: fc.constantFrom(...choices) });
  const spec = fc
    .tuple(
      rarely('<', '>', '^', '=', '*^', '0=', '0<', '😀>'),
      rarely('+', '-', ' '),
      rarely('z', ''),
      rarely('#'),
      rarely('0'),
      fc.constantFrom('', '', '1', '7', '8', '12', '13', '25'),
      rarely(',', '_'),
      fc.constantFrom('', '', '', '', '.0', '.1', '.2', '.3', '.6', '.17', '.30', '.120'),
      fc.constantFrom('', '', '', '', ...'bcdeEfffFgGnosxX%'),
    )
    .map((parts) => parts.join(''));
  const other = fc.constantFrom('"text"', '"é😀x"', '""', 'null', 'false', '[1.0]', '{"a": 1}', 'NaN', '-Infinity');

  it('agrees on specifications', () => {
    const value = fc.oneof({ weight: 5, arbitrary: numberText }, { weight: 1, arbitrary: other });
    const samples = samplesOf(fc.tuple(spec, value), 30_000);
    const converting = [
      'spec, value = sample[0], json.loads(sample[1])',
      "if type(value) in (int, float) and spec.endswith('s') and '.' not in spec: value = str(value)",
      'try: return format(value, spec)',
      'except ValueError:',
      '  if type(value) is not float or not value.is_integer() or abs(value) >= 2 ** 53: raise',
      'return format(int(value), spec)',
    ];
    const python = ask(converting.join('\n'), samples);
    expect(python.filter((text) => text !== ERROR).length).toBeGreaterThan(10_000);
    expect(disagreements(samples, python, ([each, json]) => render(`{x:${each}}`, `{"x": ${json}}`))).toEqual([]);
  });

  it('agrees on braces, conversions and nesting', () => {
    const data = '{"a": "é\'", "w": 7, "l": [1.0], "d": {"k": true}}';
    const samples = samplesOf(soup(PIECES, 6), 10_000);
    const python = ask(`return sample.format(**json.loads(${JSON.stringify(data)}))`, samples);
    expect(disagreements(samples, python, (source) => render(source, data))).toEqual([]);
  });

  it('agrees on dates and times', () => {
    const pattern =
      '%a %A %b %B %c %C %d %D %e %f %F %g %G %H %I %j %k %l %m %M %p %r %R %S %T %u %U %V %w %W %x %X %y %Y %z %Z %-d %_m %^b %%';
    const date = fc.date({ min: new Date('1970-01-01'), max: new Date('2100-01-01'), noInvalidDate: true });
    const samples = samplesOf(fc.tuple(date, fc.constantFrom('', '+00:00', '-03:30')), 1000).map(
      ([moment, offset]) => `${moment.toISOString().slice(0, -1)}001${offset}`,
    );
    const source = `{t} {t:${pattern}}`;
    const python = ask(
      `import datetime\nreturn '${source}'.format(t=datetime.datetime.fromisoformat(sample))`,
      samples,
    );
    expect(disagreements(samples, python, (iso) => render(source, { t: new DateTime(iso) }))).toEqual([]);
  });
});
