// What the user wrote takes effect as it is, and what a publisher sent stays data.
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { fillUrl } from '../../src/service/placeholders.js';
import { compileFormat } from '../../src/text/format.js';
import { scopeOf } from '../../src/text/value.js';
import { readPoints } from '../../targets/databases/shared/line-protocol.js';
import { programRunner } from '../../targets/local/shared/run-on.js';
import { recordingLogger } from '../support/logger.js';
import { describeWith } from '../support/processes.js';
import { PYTHON } from '../support/python.js';
import { recordingProgram } from '../support/recording-program.js';
import { switchTo } from '../support/switching.js';

/** `PROGRAM` in the address and the rule stands for a program that records its arguments. */
async function executing(address: string[], rule: string, options = '', files = {}) {
  const { program, args } = recordingProgram();
  const ini = `[config:execute]\n${options}\ntargets = {'a': ${JSON.stringify(address)}}\n[in]\ntargets = execute:a\n${rule}`;
  const setup = await switchTo(ini.replaceAll('PROGRAM', program), files);
  return async (payload: object | string) => {
    const outcome = await setup.deliver('in', typeof payload === 'string' ? payload : JSON.stringify(payload));
    return outcome === 'delivered' ? args() : outcome;
  };
}

const SCRIPT = ['sh', '-c', '[TEXT]'];

describe('execute', () => {
  it('runs a format as a script, in which any value is one word', async () => {
    const run = await executing(
      ['sh', '-c', 'true && [TEXT] end'],
      `format = X={a}; PROGRAM -- {a} "<{a}>" '{a}' "$X"`,
    );
    const pieces = fc.constantFrom(...`a1 -;'"$()\`\\*&|#\t`, '$(echo x)', '$X');
    const word = fc.array(pieces, { maxLength: 6 }).map((picked) => picked.join(''));
    const staysData = async (a: string) => expect(await run({ a })).toEqual(['--', a, `<${a}>`, a, a, 'end']);
    await fc.assert(
      fc.asyncProperty(word, async (a) => void (await staysData(a))),
      { seed: 1, numRuns: 40 },
    );
  });

  it.each([
    ['PROGRAM $(({a} + 1)) {a}', -5, ['-4', '-5']],
    ['PROGRAM $((1 + {a}))', 'x[$(true)]', /read .* as code/],
    ['eval PROGRAM {a}', 'b; true', /read .* as code/],
    ['PROGRAM 2>&1 {a}', 'b c', ['b c']],
    ['PROGRAM "$(echo {a})" {a}', 'b;c', ['b;c', 'b;c']],
    ['{a}', 'true', /name a command/],
    ['{a} b', 'true', /name a command/],
    ['true | X=1 /bin/{a}', 'true', /name a command/],
    ['PROGRAM "$({a})"', 'true', /name a command/],
    ['if true; then "{a}"; fi', 'true', /name a command/],
    ['PROGRAM {a}', '--force', /be an option/],
    ['PROGRAM {b}{a}', '--force', /be an option/],
    ['PROGRAM > /nowhere/{a}', '../x', /another path/],
    ['PROGRAM {absent}', 'true', /name a command/],
  ])('makes of the script %s with %j', async (format, a, result) => {
    const outcome = await (await executing(SCRIPT, `format = ${format}`))({ a, b: '' });
    expect(outcome).toEqual(result instanceof RegExp ? expect.stringMatching(result) : result);
  });

  it('runs a payload only with allow_code', async () => {
    expect(await (await executing(SCRIPT, ''))('true')).toMatch(/^rejected: .*name a command/);
    expect(await (await executing(['sh', '-c', 'PROGRAM [TEXT]'], '', 'allow_code = True'))('a $((1+1))')).toEqual([
      'a',
      '2',
    ]);
  });

  it('runs a program that the format names', async () => {
    expect(await (await executing(['[TEXT]', 'a'], 'format = PROGRAM'))('x')).toEqual(['a']);
  });

  it.each([
    ['format = --level={a}', 5, ['--level=5']],
    ['format = {a} degrees', -5, ['-5 degrees']],
    ['format = {a}C', '-0.5', ['-0.5C']],
    ['format = {a}', '-3 °C', ['-3 °C']],
    ['template = t.j2', 5, ['-n 5']],
    ['format = {a} degrees', '--help', /as an option/],
    ['format = {a}', '-1R', /as an option/],
    ['format = {a}rf', '-', /as an option/],
    ['format = {a}{a}', '-', /as an option/],
  ])('takes %s with %j for an option only if data makes it one', async (rule, a, result) => {
    const outcome = await (await executing(['PROGRAM', '[TEXT]'], rule, '', { 'templates/t.j2': '-n {{ a }}' }))({ a });
    expect(outcome).toEqual(result instanceof RegExp ? expect.stringMatching(result) : result);
  });

  it('does not take the payload for a format that could not be filled', async () => {
    expect(await (await executing(['PROGRAM', '[TEXT]'], 'format = --level={a}'))('--level=9')).toMatch(/as an option/);
  });
});

describe('a program that takes long', () => {
  function start(timeout?: number) {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const log = recordingLogger();
    const deadline = new AbortController();
    const program = { signal: undefined as AbortSignal, fail: (_error: Error) => {} };
    const sent = programRunner(timeout, log)(
      'water',
      deadline.signal,
      (signal) => new Promise((_, fail) => Object.assign(program, { signal, fail })),
    );
    return { log, deadline, program, sent };
  }

  it('runs on after its send has ended, and its failure is logged', async () => {
    const { log, deadline, program, sent } = start();
    await vi.advanceTimersByTimeAsync(10_000);
    await sent;
    deadline.abort();
    expect(program.signal.aborted).toBe(false);
    program.fail(new Error('water ended with status 1'));
    await vi.advanceTimersByTimeAsync(0);
    expect(log.lines.at(-1)).toMatch(/^error .*status 1/);
  });

  it('is waited for until a timeout that the section sets', async () => {
    const { program } = start(60_000);
    await vi.advanceTimersByTimeAsync(59_000);
    expect(program.signal.aborted).toBe(false);
    await vi.advanceTimersByTimeAsync(1000);
    expect(program.signal.aborted).toBe(true);
  });
});

describe('a URL with allow_query', () => {
  const filled = (url: string, a: string) => fillUrl(compileFormat(url), scopeOf({ a }), true);

  it('takes a query from the data', () => {
    expect(filled('http://h/{a}', 'relay/0?turn=on&n=a b%20ü#x')).toBe('http://h/relay/0?turn=on&n=a%20b%20%C3%BC%23x');
    expect(filled('http://h/x?{a}', 'a=1&b=5%')).toBe('http://h/x?a=1&b=5%25');
  });

  it('still keeps the host and the written path', () => {
    expect(() => filled('http://h/api/{a}', '../admin?x')).toThrow();
    expect(() => filled('http://{a}/api', 'evil/?')).toThrow();
    expect(new URL(filled('http://h/api/{a}', '%2e%2e/..\\admin')).pathname).toMatch(/^\/api\//);
  });
});

describeWith(PYTHON, 'line protocol', () => {
  const pointsOf = async (format: string, payload: string) => {
    const ini = `[config:influxdb]\ndatabase = 'd'\ntargets = {'m': ['m']}\n[in]\ntargets = influxdb\nalldata = extra()\nformat = ${format}`;
    const { publish } = await switchTo(ini, {
      'udf.py': 'def extra(topic, data, srv): return {"pairs": data["payload"]}',
    });
    const points = readPoints((await publish('in', payload)).texts[0]);
    return points.map((point) => ({ ...point, fields: point.fields.map(([name, written]) => [name, written]) }));
  };

  it('takes tags and fields from a function where only those can stand', async () => {
    const pairs = [
      ['a', '1'],
      ['b', '2'],
    ];
    expect(await pointsOf('{pairs} v=1,{pairs}', 'a=1,b=2')).toEqual([{ tags: pairs, fields: [['v', '1'], ...pairs] }]);
    expect(await pointsOf('v={pairs}', 'a=1,b=2')).toEqual([{ tags: [], fields: [['v', '"a=1,b=2"']] }]);
  });

  it.each(['a=1\nb=2', 'a=1 5', '{"pairs": "a=1"}'])(
    'takes no further line, time or key of the payload: %j',
    (payload) => expect(pointsOf('t=1 {pairs}', payload)).rejects.toThrow('is not of the form'),
  );
});
