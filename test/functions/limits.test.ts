import { describe, expect, it } from 'vitest';
import { describeWith } from '../support/processes.js';
import { PYTHON, py } from '../support/python.js';
import { dataOf, functionsOf } from '../support/user-code.js';

const REFUSAL = 'its result is over the limit of 64MiB';

/** The same functions in each language. `M` is a MiB. */
function limitsResults(files: Record<string, string>) {
  it.each(['text', 'umlauts', 'binary', 'items', 'repeats', 'key', 'attribute', 'field', 'both'])(
    'refuses what %s() returns or changes, and goes on',
    async (name) => {
      const { call } = await functionsOf(files);
      expect(await call('count')).toBe(1);
      await expect(call(name)).rejects.toThrow(REFUSAL);
      expect(await call('count')).toBe(2);
    },
  );

  it('lets a result just under the limit through', async () => {
    expect((await (await functionsOf(files)).call('fits')).length).toBe(63 * 2 ** 20);
  });

  it('does not count the fields that a function leaves alone', async () => {
    const { call } = await functionsOf(files);
    expect(await call('count', dataOf('', { large: ['x'.repeat(65 * 2 ** 20)] }))).toBe(1);
  });

  it('still names a value that contains itself', async () => {
    await expect((await functionsOf(files)).call('cycle')).rejects.toThrow('contains itself');
  });
}

describe('the result of a JavaScript function', () =>
  limitsResults({
    'udf.mjs': `const M = 2 ** 20;
      let calls = 0;
      export const count = () => ++calls;
      export const fits = () => 'x'.repeat(63 * M);
      export const text = () => 'x'.repeat(500 * M);
      export const umlauts = async () => 'ä'.repeat(33 * M);
      export const binary = () => Buffer.alloc(65 * M);
      export const items = () => new Array(2 ** 31);
      export const repeats = () => Array(60).fill().reduce((half) => [half, half], []);
      export const key = () => ({ ['x'.repeat(65 * M)]: 1 });
      export const attribute = () => new (class { get text() { return 'x'.repeat(65 * M); } toString() { return ''; } })();
      export const field = (data) => { data.more = repeats(); };
      export const both = (data) => data.more = 'x'.repeat(33 * M);
      export const cycle = () => { const list = []; list.push(list, list); return list; };`,
  }));

describeWith(PYTHON, 'the result of a Python function', () => {
  const files = {
    'udf.py': py`
      import functools, itertools
      M = 2 ** 20
      calls = itertools.count(1)
      def count(data): return next(calls)
      def fits(data): return "x" * (63 * M)
      def text(data): return "x" * (200 * M)
      def umlauts(data): return "ä" * (33 * M)
      def binary(data): return bytes(65 * M)
      def items(data): return [0] * (9 * M)
      def repeats(data): return functools.reduce(lambda half, _: [half, half], range(60), ["x" * 1000])
      def key(data): return {"x" * (65 * M): 1}
      class Large:
          @property
          def text(self): return "x" * (65 * M)
      def attribute(data): return Large()
      def field(data): data["more"] = repeats(data)
      def both(data):
          data["more"] = "x" * (33 * M)
          return data["more"]
      def cycle(data):
          items = []
          items += [items, items]
          return items
      def escapes(data): return chr(0) * (22 * M)
      def surrogate(data): return "ä" + chr(0xd800) + chr(0x2028)
      def shout(data): print("x" * (3 * M) + chr(10) + "next")`,
  };
  limitsResults(files);

  it('is refused if escapes make it too long to hand over', async () => {
    const { call } = await functionsOf(files);
    await expect(call('escapes')).rejects.toThrow('its result is too large: Python can hand over at most 128MiB');
    expect(await call('surrogate')).toBe('ä\ud800\u2028');
  });

  it('reaches the log with the first MiB of a line that it prints', async () => {
    const { call, log } = await functionsOf(files);
    await call('shout');
    await expect.poll(() => log.lines.at(-1)).toBe('info mqttwarn.python: next');
    expect(log.lines.map((line) => line.split(': ')[1].length)).toEqual([2 ** 20, 4]);
  });
});
