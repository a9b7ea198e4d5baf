import { describe, expect, it } from 'vitest';
import { TextSyntaxError } from '../../src/text/errors.js';
import { compileExpression, type Extension, type SpecialForm } from '../../src/text/expression.js';
import { type Dict, scopeOf, type Value } from '../../src/text/value.js';

const later: SpecialForm = {
  usage: 'expression',
  arity: [1, 1],
  compile:
    ({ arguments: [inner] }) =>
    (scope, context) => ({ time: context.time, value: inner?.evaluate(scope, context) ?? null }),
};

const EXTENSIONS = new Map<string, Extension>([
  ['later', later],
  ['hex', { usage: 'bytes', arity: [1, 1], takesBytes: true, call: (bytes) => (bytes as Buffer).toString('hex') }],
  [
    'fail',
    {
      usage: "'reason'",
      arity: [1, 1],
      prepare({ arguments: [reason] }) {
        if (reason?.literal === undefined) throw new TextSyntaxError('write it in quotes', reason?.offset ?? 0);
        return () => {
          throw new Error(String(reason.literal));
        };
      },
    },
  ],
]);

function evaluate(source: string, data: Dict = {}, problems: string[] = []): Value | undefined {
  const context = { time: 7, giveUp: (_: unknown, problem: string) => problems.push(problem) };
  return compileExpression(source, EXTENSIONS).evaluate(scopeOf(data), context);
}

describe('extensions of expressions', () => {
  it('nest, get the context, and have attributes and items', () => {
    expect(evaluate("later(later(a + 1).value)['value'] + later(b).time", { a: 1 })).toBe(9);
    expect(evaluate('later(b).value.c > 1')).toBeUndefined();
  });

  it('leave a field of the same name a field', () => {
    expect(evaluate('later(later).value', { later: 3 })).toBe(3);
  });

  it('get exact bytes if they ask', () => {
    expect(evaluate('hex(payload)', { payload: '\ufeffa\0\n' })).toBe('efbbbf61000a');
    expect(evaluate('a.b.hex()', { a: { b: Buffer.from([255]) } })).toBe('ff');
    expect(evaluate('hex(absent)')).toBeUndefined();
  });

  it('are unknown and reported when they throw', () => {
    const problems: string[] = [];
    expect(evaluate("fail('broken') > 1", {}, problems)).toBeUndefined();
    expect(problems).toEqual(['fail() is unknown: broken']);
  });

  it('are compiled once, and listed with their arguments', () => {
    const form: SpecialForm = { usage: '', arity: [1, 2], compile: () => () => null };
    const { calls, fields } = compileExpression("x or f( (a.b + f(c)) * 2 , '10m').d", new Map([['f', form]]));
    expect(fields).toEqual(['x', 'a', 'c']);
    expect(calls).toMatchObject([
      { name: 'f', source: 'f(c)', offset: 15 },
      {
        source: "f( (a.b + f(c)) * 2 , '10m')",
        arguments: [
          { source: '(a.b + f(c)) * 2', offset: 8, fields: ['a', 'c'], literal: undefined, calls: [{ offset: 15 }] },
          { source: "'10m'", literal: '10m' },
        ],
      },
    ]);
  });

  it.each([
    ['1 + fail(x.y)', 9, 'write it in quotes'],
    ['latter(x)', 0, 'did you mean later?'],
    ['later()', 0, 'write later(expression)'],
  ])('point at the mistake in %s', (source, offset, message) => {
    expect(() => evaluate(source)).toThrow(
      expect.objectContaining({ offset, message: expect.stringContaining(message) }),
    );
  });
});
