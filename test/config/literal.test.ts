import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readConfiguration } from '../../src/config/configuration.js';
import { Diagnostics } from '../../src/config/diagnostics.js';
import { Flaw, parseLiteral } from '../../src/config/literal.js';
import { fromPlain } from '../../src/text/plain.js';
import { repr } from '../../src/text/print.js';
import { configure } from '../support/configuration.js';
import { describeWith, tempFolder } from '../support/processes.js';

const SEED = 1883;

function reread(source: string) {
  const literal = parseLiteral(source);
  return literal instanceof Flaw ? undefined : repr(literal.value);
}

const soup = (...pieces: string[]) =>
  fc
    .array(fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary', maxLength: 2 })), { size: 'medium' })
    .map((parts) => parts.join(''));
const LITERAL_PIECES = [...'[](){},:\'"\\#;\n -.e_$0‘', "'''", "'a'", '12', 'None', '0x', 'b', '\\U', '\\x', '$ENV:'];

it.each([
  ['(1)', '1'],
  ['(1,)', '(1,)'],
  ['()', '()'],
  ["{'a', 'b'}", "['a', 'b']"],
  ["{1: true, '__proto__': none}", "{'1': True, '__proto__': None}"],
  ["('a'\n 'b')", "'ab'"],
  ['[007]', "['007']"],
  ['[,]', undefined],
  ["f'{x}'", undefined],
  ['1j', undefined],
  ['', undefined],
])('reads %j as %s', (source, expected) => {
  expect(reread(source)).toBe(expected);
});

it('reads back what Python would print', () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'binary' }), (json) => {
      const printed = repr(fromPlain(json));
      expect(reread(printed)).toBe(printed);
    }),
    { seed: SEED, numRuns: 300 },
  );
});

describeWith({ python3: 'python3' }, 'beside Python', () => {
  it('agrees on every spelling of numbers and strings', () => {
    const pieces = [
      'a',
      'é',
      '\\n',
      '\\\\',
      '\\"',
      "\\'",
      '\\x41',
      '\\u20ac',
      '\\U0001f600',
      '\\101',
      '\\0',
      '\\d',
      '#',
      ';',
      '$',
    ];
    const string = fc
      .tuple(
        fc.constantFrom('', 'u', 'r', 'R'),
        fc.constantFrom("'", '"', "'''", '"""'),
        fc.array(fc.constantFrom(...pieces)),
      )
      .map(([prefix, quote, body]) => prefix + quote + body.join('') + quote);
    const number = fc.stringMatching(
      /^[+-]?(0x[0-9a-fA-F]{1,20}|0o[0-7]{1,4}|0b[01]{1,4}|[1-9](_?\d){0,22}|0|\d{1,3}\.\d{0,3}(e-?\d\d?)?|\.\d+|\d[eE]\+?\d)$/,
    );
    const sources = [...fc.sample(fc.oneof(string, number), { seed: SEED, numRuns: 600 }), "b'\\xff\\x00a'"];
    const script =
      'import ast,json,sys; print(json.dumps([repr(ast.literal_eval(s)) for s in json.load(sys.stdin.buffer)]))';
    const expected = execFileSync('python3', ['-W', 'ignore', '-c', script], { input: JSON.stringify(sources) });
    expect(sources.map(reread)).toEqual(JSON.parse(expected.toString()));
  });
});

it('gives a value or a flaw for any text', () => {
  fc.assert(
    fc.property(soup(...LITERAL_PIECES), (source) => {
      const result = parseLiteral(source, () => source);
      expect(result instanceof Flaw || result.value !== undefined).toBe(true);
    }),
    { seed: SEED, numRuns: 3000 },
  );
});

it('gives settings for any file, and places each message on one of its lines', () => {
  const folder = tempFolder();
  const lines = [
    '\n[defaults]\n',
    '\n[config:a]\n',
    '\n[DEFAULT]\n',
    '\ntargets = ',
    '\nport=',
    '\nlaunch:',
    '\nurl=',
    '\n  ',
  ];
  fc.assert(
    fc.property(soup(...LITERAL_PIECES, ...lines, ...lines), (content) => {
      const diagnostics = new Diagnostics();
      const { settings } = readConfiguration(folder.write('any.ini', content), diagnostics);
      expect(settings.hostname).toBeTypeOf('string');
      for (const { place } of diagnostics.all) expect(place.line).toBeLessThanOrEqual(content.split(/\r|\n/).length);
    }),
    { seed: SEED, numRuns: 500 },
  );
});

it.each(['[', "'", '\\', '${ENV:', '1', ' ', '1,', "'a' ", '\n ', '] ', '“ ;'])(
  'gets through a long run of %j',
  (piece) => {
    const run = piece.repeat(200_000);
    expect(configure(`[defaults]\nlaunch = x${run}x\nport = ${run}x\n[${run}x]`).configuration.settings.port).toBe(
      1883,
    );
  },
);

it('reads 10,000 rules', () => {
  const ini = Array.from({ length: 10_000 }, (_, n) => `[a/${n}]\ntargets = log:info\nformat = {x} ${n}\n`).join('');
  expect(configure(ini).configuration.rules.at(-1)?.options.get('format')?.place.line).toBe(30_000);
});
