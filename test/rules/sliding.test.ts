import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { runRules } from '../support/rules.js';

const NAMES = ['count', 'avg', 'min', 'max', 'sum', 'change', 'increase', 'rate'];
const ALL = `[in/+]
${NAMES.map((name) => `set.${name} = ${name}_over(v, '100s')`).join('\n')}
format = ${NAMES.map((name) => `{${name}}`).join(' ')}
missing = blank
targets = out:a`;

/** The values only rise or fall to under half, so that each fall is a reset. */
function naive(readings: { time: number; v: number }[]) {
  if (readings.length === 0) return [0, ...Array(7).fill(undefined)];
  const values = readings.map(({ v }) => v);
  const sum = values.reduce((a, b) => a + b);
  const change = values.at(-1) - values[0];
  const increase = values.slice(1).reduce((total, v, at) => total + (v < values[at] ? v : v - values[at]), 0);
  const seconds = readings.at(-1).time - readings[0].time;
  const rate = seconds > 0 ? change / seconds : undefined;
  return [values.length, sum / values.length, Math.min(...values), Math.max(...values), sum, change, increase, rate];
}

describe('functions over a span', () => {
  it('agree with a recomputation, through gaps and restarts', async () => {
    const step = fc.record({
      gap: fc.oneof({ weight: 60, arbitrary: fc.nat(1) }, { weight: 1, arbitrary: fc.nat(220) }),
      rise: fc.oneof({ weight: 10, arbitrary: fc.nat(9) }, fc.constantFrom('reset', 'unknown', 'restart')),
      key: fc.constantFrom('a', 'a', 'a', 'b'),
    });
    const agrees = fc.asyncProperty(fc.array(step, { minLength: 300, maxLength: 500 }), async (steps) => {
      const rules = await runRules(ALL);
      const seen = { a: [], b: [] };
      let time = 0;
      for (const { gap, rise, key } of steps) {
        time += gap;
        await (rise === 'restart' && gap > 0 ? rules.restart(`${gap}s`) : rules.wait(`${gap}s`));
        const last = seen[key].at(-1)?.v ?? 10;
        const v = typeof rise === 'number' ? last + rise : rise === 'reset' ? Math.ceil(last / 3) : 'n/a';
        if (v !== 'n/a') seen[key].push({ time, v });
        const [line] = rules.feed(`in/${key}`, { v: v === 'n/a' ? null : v });
        const expected = naive(seen[key].filter((reading) => reading.time >= time - 100));
        const results = line.split(' ').map((text) => (text === '' ? undefined : Number(text)));
        expect(results).toEqual(expected.map((one) => (one === undefined ? one : expect.closeTo(one, 9))));
      }
    });
    await fc.assert(agrees, { seed: 15, numRuns: 4, endOnFailure: true });
  });

  it('write as much for a message whether the span holds a hundred readings or ten thousand', async () => {
    const written = async (length: number) => {
      const rules = await runRules(`[in]\nwhen = max_over(v, '${length}s') < 0\ntargets = out:a`);
      const setRecord = vi.spyOn(rules.state.journal, 'setRecord');
      for (let count = 0; count < 3 * length; count++) {
        rules.clock.time += 1000;
        rules.publish('in', { v: count % 7 });
      }
      return setRecord.mock.calls.reduce((bytes, [, , json]) => bytes + (json?.length ?? 0), 0) / (3 * length);
    };
    expect(await written(10_000)).toBeLessThan(1.5 * (await written(100)));
  });

  it('go by the own times of a backlog, and leave out a reading that is older than the one before', async () => {
    const rules = await runRules("[in]\ntime = at\nset.d = change_over(t, '10m')\nformat = {d}\ntargets = out:a");
    const at = (time: string, t: number) => ({ at: `2025-01-06T${time}`, t });
    const backlog = [at('09:00', 10), at('09:10', 12), at('09:05', 99), at('09:19', 13), at('11:00', 20)];
    expect(rules.feed('in', ...backlog)).toEqual(['0', '2', '2', '1', '0']);
  });

  it('continue with a backlog that comes after an outage longer than the span', async () => {
    const rules = await runRules("[in]\ntime = at\nset.n = count_over(at, '10m')\nformat = {n}\ntargets = out:a");
    rules.feed('in', { at: '2025-01-06T12:00' });
    await rules.restart('1d');
    expect(rules.feed('in', { at: '2025-01-06T12:01' })).toEqual(['2']);
  });

  it('go on when the clock is set back, and leave nothing behind', async () => {
    const rules = await runRules("[in]\nset.n = count_over(v, '10m')\nformat = {n}\ntargets = out:a");
    rules.feed('in', ...Array(100).fill({ v: 1 }));
    rules.clock.time -= 3_600_000;
    expect(rules.feed('in', { v: 1 }, { v: false })).toEqual(['101', '101']);
    await rules.wait('11m');
    expect(rules.feed('in', { v: 1 })).toEqual(['1']);
    await rules.wait('21m');
    expect(rules.tables()).toEqual([]);
  });
});
