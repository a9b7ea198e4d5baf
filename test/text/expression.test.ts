import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TextSyntaxError } from '../../src/text/errors.js';
import { compileExpression } from '../../src/text/expression.js';
import { parseJson } from '../../src/text/json.js';
import { repr } from '../../src/text/print.js';
import { type Dict, scopeOf } from '../../src/text/value.js';
import { describeWithPython, disagreements, ERROR, samplesOf, soup } from './python.js';

const DATA = `{
  "t": 21.0, "n": 7, "zero": 0, "payload": "31.5", "state": "on", "open": true, "gone": null, "failed": NaN, "min": 1,
  "a": {"b": 2, "b-c": [5, 6]}, "tags": ["x", "y"], "größe": 3
}`;
const scope = scopeOf({ ...(parseJson(DATA) as Dict), bytes: Buffer.from([0x32, 0xb0]) });

function shown(source: string, data = scope) {
  const value = compileExpression(source).evaluate(data);
  return value === undefined ? 'unknown' : repr(value);
}

describe('expressions', () => {
  it.each([
    ["a.b + a['b-c'][-1] + größe + min", '12'],
    ['t + 1', '22.0'],
    ['round(a.b / 3, 2)', '0.67'],
    ['1 < n <= 7 != 8', 'True'],
    ["'x' in tags and 'b' in a and 'o' in state and 3 not in [1, 2]", 'True'],
    ["{'on': 1, 'off': 0}[state]", '1'],
    ["{true: 'open', false: 'shut'}[open]", "'open'"],
    ["'hot' if t > 20 else 'cold'", "'hot'"],
    ['state[::-1] + tags[1:][0]', "'noy'"],
    ["upper(state) + state.upper() + lower('É')", "'ONONé'"],
    ["[startswith(state, ('x', 'o')), endswith(n, 7), len(tags), abs(-t)]", '[True, True, 2, 21.0]'],
    ["[int(payload), int('ff', 16), float(n), str(t), min(tags), max(n, '10')]", "[31, 255, 7.0, '21.0', 'x', 10]"],
    ["[exists(a.b), exists(zero), exists(a.x.y), exists(gone), exists('absent')]", '[True, True, False, False, False]'],
    ['[gone is None, absent is None, n is not None, gone == null, n != None]', '[True, True, True, True, True]'],
    ["bytes == '2°'", 'True'],
    ["[n & 4 == 4, 1 | n ^ 2 & 3, 1 << 2 + 1, -n >> 1, '6' & t, (n > 1) & open]", '[True, 5, 8, -4, 4, True]'],
    ['[1 << 64 | 1, 0 < (n & 3) < 4]', '[18446744073709551617, True]'],
    ["[sum(a['b-c']), sum([payload, open]), sum([]), sum([1, 2], 3)]", '[11, 32.5, 0, 6]'],
    [String.raw`[extract(payload, r'\.(\d)'), extract(payload, r'\d+')]`, "['5', '31']"],
    [String.raw`extract(payload, r'(?P<whole>\d+)(?P<unit>C)?')`, "{'whole': '31', 'unit': None}"],
    ["'-'.join(' a;b '.strip().replace('a', n).split(';')).title() + state.zfill(3)", "'7-B0on'"],
    ["['{:.2f} {}'.format(t, state), bytes.hex(), n.isdigit()]", "['21.00 on', '32b0', True]"],
    ["n > 5 # warm\n  and state != '#'", 'True'],
  ])('evaluates %s', (source, expected) => expect(shown(source)).toBe(expected));

  it.each([
    ['payload > 30', 'True'],
    ['payload == 31.5', 'True'],
    ['payload in [1, 31.5]', 'True'],
    ['payload + 1', '32.5'],
    ["'2' * 3", '6'],
    ['-payload', '-31.5'],
    ["payload + '1'", "'31.51'"],
    ["payload > '4'", 'True'],
    ["payload > '4a'", 'False'],
    ["'4a' > payload", 'True'],
    ["payload == '31.50'", 'False'],
    ['state == 1', 'False'],
  ])('takes text as a number only beside one, or to order two: %s', (source, expected) =>
    expect(shown(source)).toBe(expected),
  );

  it.each([
    'absent',
    'gone',
    'gone == 1',
    'absent != 1',
    'not absent',
    'a.x.y > 1',
    'tags[2]',
    'state > 1',
    'state * 2',
    'tags < 1',
    'n / 0',
    'failed > 1',
    'failed != 1',
    'int(state)',
    'len(n)',
    'payload & 1',
    'absent & 1 == 0',
    '1 << -1',
    '1 << 10 ** 12',
    'sum([n, absent])',
    'sum(tags)',
    "extract(state, 'x') == 'x'",
    "extract(state, '(x)?on')",
    'tags.strip()',
    'absent.isdigit()',
    "state.index('x')",
    'min([])',
    'max(n, absent)',
    'absent not in [1]',
    '1 if absent else 0',
    "{'off': 0}[state]",
    'absent > 1 or n > 9',
    'absent and n',
    '9 ** 9 ** 9',
    '[1] * 10 ** 12',
    "matches(state, '(' + state)",
    'constructor',
    'a.__proto__',
    'tags.length',
    "state['constructor']",
  ])('finds %s unknown', (source) => expect(shown(source)).toBe('unknown'));

  it.each([
    ['absent or true', true],
    ['absent and false', false],
    ['not (absent and false)', true],
    ['absent or zero', undefined],
    ['absent > 1 > 2', false],
    ['(absent or 0) < 1', true],
    ['tags', true],
    ['zero', false],
  ])('tests %s as SQL does', (source, truth) => expect(compileExpression(source).test(scope)).toBe(truth));

  it.each([
    ["state = 'on'", 6, 'compare with =='],
    ['a && b', 2, 'write and'],
    ['a OR b', 2, 'write or'],
    ['a > 1 & b.c < 2', 6, 'write and'],
    ["a == 'x' | a == 'y'", 9, 'write or'],
    ['a.replace(1)', 2, 'write replace(text, old, new[, count])'],
    ['a.spilt()', 2, 'did you mean split?'],
    ["extract(state, '(')", 15, 'no regular expression'],
    ['!open', 0, 'write not'],
    ['t => 5', 2, 'write >='],
    ['state == “on”', 9, 'straight quotes'],
    ['{t} > 5', 2, 'without braces'],
    ['t >', 3, 'expected a value, but found the end'],
    ["state == 'on", 9, 'quote is not closed'],
    ['(t > 1', 6, 'expected )'],
    ['1 + rnd(t)', 4, 'rnd is no function; there are exists'],
    ['round()', 0, 'write round(number[, places])'],
    ["state is 'on'", 9, 'compare with =='],
    ['DS18B20-1.Temperature > 5', 8, "_json['a-1'].b"],
    ['1 if open', 5, 'needs an else'],
    ["matches(state, '(')", 15, 'no regular expression: unterminated group'],
  ])('points at the mistake in %s', (source, offset, message) => {
    expect(() => compileExpression(source)).toThrow(
      expect.objectContaining({ offset, message: expect.stringContaining(message) }),
    );
  });

  it.each([
    ['21,5', '21.5'],
    ['42 F', '42'],
    ['0.84%', '0.84'],
    ['−3,0 °C', '-3.0'],
    ['CO2: 400 mg/m3', '400'],
    ['1,234', '1.234'],
    ['1,234,567 Wh', '1234567'],
    ['1.234,5', '1234.5'],
    ['1e3Pa', '1000.0'],
    ['0x1F', '31'],
    ['12:30', 'unknown'],
    ['1.2.3', 'unknown'],
    ['E01', 'unknown'],
    ['unavailable', 'unknown'],
  ])('finds the number in %s', (text, expected) => expect(shown(`number('${text}')`)).toBe(expected));

  it('finds any number that is written with separators and a unit', () => {
    const agrees = fc.property(
      fc.integer(),
      fc.constantFrom('en', 'de'),
      fc.constantFrom('%', ' m3', '°C'),
      (cents, locale, unit) => {
        const text = (cents / 100).toLocaleString(locale, { minimumFractionDigits: 2 });
        expect(Number(shown(`number('${text}${unit}')`))).toBe(cents / 100);
      },
    );
    fc.assert(agrees, { seed: 15, numRuns: 300 });
  });

  it('nests 200 deep and no further, and may be long', () => {
    expect(shown(`${'('.repeat(200)}1${')'.repeat(200)}`)).toBe('1');
    expect(shown(`0${' + 1'.repeat(10_000)}`)).toBe('10000');
    for (const piece of ['(', '[', '-', 'not ', 'a.', '2 ** ', '1 if 1 else ']) {
      expect(() => compileExpression(`${piece.repeat(10_000)}a`)).toThrow('nests deeper than 200');
    }
  });

  it('refuses any source with a place, or evaluates it without throwing', () => {
    const operands = 't n state tags a gone bytes failed 0 -1 1e308 "1" None [] {} 0x_ 1_'.split(' ');
    const symbols =
      '( ) [ ] , : . + - * ** // % < == in is not or if else \\ " round( int( max( len( matches( & | ^ << >> sum( time( now() number( extract( .split( .center('.split(
        ' ',
      );
    const source = fc.oneof(
      soup(
        [...operands, ...operands, ...symbols].map((each) => `${each} `),
        6,
      ),
      fc.string({ unit: 'binary' }),
    );
    const failures = samplesOf(source, 20_000).filter((each) => {
      try {
        shown(each);
        return false;
      } catch (error) {
        return !(error instanceof TextSyntaxError && error.offset <= each.length);
      }
    });
    expect(failures).toEqual([]);
  });

  it('stops a search that runs away, and goes on working', () => {
    const matches = (pattern: string, text: string) => shown(`matches(text, '${pattern}')`, scopeOf({ text }));
    expect(matches('^(a+)+$', `${'a'.repeat(100)}!`)).toBe('unknown');
    expect(matches('.*.*.*.*x', 'a'.repeat(5000))).toBe('unknown');
    expect(matches('^(a+)+$', 'aaa')).toBe('True');
    expect(matches('\\bend$', `${'a'.repeat(2 ** 22)} end`)).toBe('True');
  });
});

describeWithPython('re', 'python3', 'expressions beside Python', (ask) => {
  const ours = (source: string, data = scope) => shown(source, data).replace('unknown', ERROR);

  it('agrees on arithmetic, rounding and precedence', () => {
    const { term } = fc.letrec<{ term: string }>((tie) => ({
      term: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(...'0 1 2 3 7 -7 25 0.5 2.5 -2.5 0.1 2.675 21.0 -0.0 1e16 True 4503599627370497'.split(' ')),
        fc
          .tuple(tie('term'), fc.constantFrom(...'+ - * // % < == >= and or'.split(' ')), tie('term'))
          .map((parts) => parts.join(' ')),
        fc
          .tuple(fc.constantFrom('', '-', 'abs', 'int', 'float', 'round'), tie('term'))
          .map(([name, inner]) => `${name}(${inner})`),
        fc.tuple(tie('term'), fc.integer({ min: -2, max: 3 })).map(([inner, places]) => `round(${inner}, ${places})`),
        fc.tuple(tie('term'), fc.constantFrom('/ 3', '** 2', '** 0')).map(([inner, tail]) => `float(${inner}) ${tail}`),
      ),
    }));
    const samples = [
      ...samplesOf(term, 5000),
      '-2 ** 2',
      '2 ** 3 ** 2',
      '2 ** -1',
      '0 ** -1',
      '1 // 0',
      '1.0 % 0',
      '10 ** 30',
      '(-1) ** 5',
    ];
    const python = ask('return repr(eval(sample))', samples);
    // Where Python stops at a division by zero, a rule may still find an answer around the unknown part.
    const isComparable = (source: string, index: number) => python[index] !== ERROR || !/and|or|[<=]/.test(source);
    expect(disagreements(samples, python, (each, index) => (isComparable(each, index) ? ours(each) : ERROR))).toEqual(
      [],
    );
  });

  it('agrees on slices', () => {
    const bound = fc.constantFrom('', '0', '1', '2', '9', '-1', '-2', '-9');
    const parts = fc.tuple(fc.constantFrom("'a😀cd'", '[1, 2, 3]'), bound, bound, bound);
    const samples = samplesOf(parts, 1000).map(([sequence, ...bounds]) => `${sequence}[${bounds.join(':')}]`);
    expect(disagreements(samples, ask('return repr(eval(sample))', samples), (each) => ours(each))).toEqual([]);
  });

  it('agrees on regular expressions', () => {
    const patterns =
      String.raw`(?i)^alarm (?P<n>\d)-(?P=n) ^on$ \Aon\Z (?m)^b$ a.b (?s)a.b \bküche\b ^\w+$ (?a)^\w+$ [\w-]+\: a{,2}b {"a" []a] \-\_ (?#note)on ^(?!on) (?<=a)\s ^[^\W]+$ ^[^\W\d]+$`.split(
        ' ',
      );
    const texts = ['ALARM', '1-1', 'on', 'on\n', 'a\nb', 'küche', 'die küche:', '{"a": 1}', '-_', 'é'];
    const samples = [...patterns, '(?x) o n # note'].flatMap((pattern) => texts.map((text) => ({ pattern, text })));
    const python = ask("return repr(bool(re.search(sample['pattern'], sample['text'])))", samples);
    expect(disagreements(samples, python, (each) => ours(`matches(text, r'${each.pattern}')`, scopeOf(each)))).toEqual(
      [],
    );
  });
});

it.each([
  ['payload > 30', '35\0'],
  ["payload == 'ON'", '\ufeffON\r\n'],
  ["payload in ['ON']", Buffer.from('ON\0\0')],
  ["payload == ' a '", ' a '],
  ['payload == true and payload != false', 'true'],
  ['payload == False', 'False\n'],
])('finds %s true of the plain payload %j', (source, payload) => {
  expect(compileExpression(source).test(scopeOf({ payload }))).toBe(true);
});
