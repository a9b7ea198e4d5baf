import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { runRules } from '../support/rules.js';

const rule = (...lines: string[]) => `[in/{device}]\n${lines.join('\n')}\ntargets = out:a\n`;
const TIMED = rule('time = at', 'window = 1m', 'format = {_time:%H:%M} {_count} {v}');
const at = (time: string, v: number) => ({ at: `2025-01-06T${time}`, v });

afterEach(() => vi.unstubAllEnvs());

describe('a window by arrival', () => {
  it('averages numbers at any depth, and keeps the latest of all else', async () => {
    const rules = await runRules(rule('window = 1m', 'key = id', 'set.double = e.w * 2'));
    rules.feed('in/a', { id: 7, e: { w: 1 }, on: true, t: 20 }, { id: 7, e: { w: 2 }, on: false, t: 'unavailable' });
    expect(await rules.wait('5m')).toEqual(['{"id": 7, "e": {"w": 1.5}, "on": false, "t": 20.0, "double": 3.0}']);
    expect(rules.tables()).toEqual([]);
  });

  it('averages a payload that is a bare number', async () => {
    const rules = await runRules(rule('window = 1m', 'when = payload > 1', 'format = {device} {payload}'));
    rules.feed('in/a', 1, 2);
    expect(await rules.wait('1m')).toEqual(['a 1.5']);
  });

  it('has aggregates in place of the averages, and leaves out unknown values', async () => {
    const aggregates = [
      'aggregate.t = avg(t if t < 80 else None)',
      'aggregate.n = count() ; all',
      'aggregate.x = max(x)',
    ];
    const rules = await runRules(rule('window = 1m', ...aggregates));
    rules.feed('in/a', { t: 20, name: 'A', rssi: 1 }, { t: 85 }, { t: 21 });
    expect(await rules.wait('1m')).toEqual(['{"name": "A", "t": 20.5, "n": 3}']);
  });

  it('is sent at the start if it ended while the daemon was down', async () => {
    const rules = await runRules(rule('window = 1m', 'format = {_time:%H:%M} {v}'));
    rules.feed('in/a', { v: 1 });
    await rules.restart('3h');
    expect(rules.feed('in/a', { v: 5 })).toEqual(['12:00 1.0']);
    expect(await rules.wait('1m')).toEqual(['15:00 5.0']);
  });

  it('closes when the clock is set back', async () => {
    const rules = await runRules(rule('window = 1m', 'format = {_time:%H:%M} {v}'));
    rules.feed('in/a', { v: 1 });
    rules.feed('in/b', { v: 2 });
    rules.clock.time -= 3_600_000;
    expect(rules.feed('in/a', { v: 5 })).toEqual(['12:00 1.0']);
    await rules.restart();
    expect((await rules.wait('1m')).sort()).toEqual(['11:00 5.0', '12:00 2.0']);
  });

  it('has 25 hours on the day that daylight saving ends', async () => {
    vi.stubEnv('TZ', 'Europe/Berlin');
    const rules = await runRules(rule('window = 1d', 'format = {_time:%d} {_count}'), { start: '2025-10-26T00:30' });
    const sent = [];
    for (let hour = 0; hour < 26; hour++) sent.push(...rules.feed('in/a', 1), ...(await rules.wait('1h')));
    expect(sent).toEqual(['26 25']);
  });

  it('stays open through an edit, which starts only the changed aggregate afresh', async () => {
    const ini = rule('window = 1m', 'aggregate.a = sum(v)', 'aggregate.b = sum(v)  ; b', 'format = {a} {b}');
    const rules = await runRules(ini);
    rules.feed('in/a', { v: 1 });
    await rules.reload(ini.replace('1m', '1h').replace('sum(v)  ;', 'max(v) ;'));
    rules.feed('in/a', { v: 2 });
    expect(await rules.wait('1m')).toEqual(['3 2']);
  });

  it('gives an alert its message, also when another topic changes', async () => {
    const when = "when = v > last('limit')";
    const rules = await runRules(rule('window = 1m', when, 'format = high {v}', 'resolved = fine {v}'));
    rules.feed('limit', 10);
    expect([...rules.feed('in/a', { v: 17 }, { v: 1 }), ...(await rules.wait('1m'))]).toEqual([]);
    expect(rules.feed('limit', 5, 20)).toEqual(['high 9.0', 'fine 9.0']);
  });

  it('stops each reading with stop', async () => {
    const rules = await runRules(`${rule('window = 1m', 'stop = True')}[#]\ntargets = out:b`);
    expect([rules.feed('in/a', 1, 3), await rules.wait('1m')]).toEqual([[], ['2.0']]);
  });

  it('keeps of an item of each only its own fields and the plain ones around it', async () => {
    const rules = await runRules(rule('each = list', 'key = id', 'window = 1m'));
    rules.feed('in/a', {
      site: 'x',
      list: [
        { id: 1, v: 1 },
        { id: 1, v: 2 },
      ],
    });
    expect(await rules.wait('1m')).toEqual(['{"site": "x", "id": 1, "v": 1.5}']);
  });
});

describe('a window by own times', () => {
  it('closes after a whole period of running time, and counts what comes then as late', async () => {
    const rules = await runRules(TIMED);
    rules.feed('in/a', at('09:00:10', 1));
    await rules.restart('1h');
    expect([await rules.wait('30s'), rules.feed('in/a', at('09:00:05', 2))]).toEqual([[], []]);
    expect([await rules.wait('59s'), await rules.wait('1s')]).toEqual([[], ['09:00 2 1.5']]);
    await rules.restart();
    expect([...rules.feed('in/a', at('09:00:50', 9)), ...(await rules.wait('5m'))]).toEqual([]);
    expect(rules.activity.countersOf('in/{device}').dropped).toEqual({ late: 1 });
  });

  it.each([0, '2025-01-06T12:30', '2099-01-01', 'soon', null])('takes a reading of %s by its arrival', async (time) => {
    const rules = await runRules(TIMED);
    expect(rules.feed('in/a', at('09:00', 1), { at: time, v: 50 }, at('09:00:30', 3))).toEqual([]);
    expect((await rules.wait('2m')).sort()).toEqual(['09:00 2 2.0', '12:00 1 50.0']);
  });

  it.each(['at', "time(at, '%Y-%m-%dT%H:%M')"])(
    'loses no reading of the hour that is repeated, with time = %s',
    async (time) => {
      vi.stubEnv('TZ', 'Europe/Berlin');
      const ini = rule(`time = ${time}`, 'window = 30m', 'format = {_time:%H:%M%z}');
      const rules = await runRules(ini, { start: '2025-10-26T00:00:05Z' });
      const sent = [];
      for (const clock of ['02:00', '02:30', '02:00', '02:30', '03:00']) {
        sent.push(...rules.feed('in/a', { at: `2025-10-26T${clock}`, v: 1 }), ...(await rules.wait('30m')));
      }
      expect(sent).toEqual(['02:00+0200', '02:30+0200', '02:00+0100', '02:30+0100', '03:00+0100']);
    },
  );

  it('makes one message of readings with and without a time', async () => {
    const rules = await runRules(TIMED);
    rules.feed('in/a', { v: 1 }, at('12:00', 2), { v: 6 });
    expect(await rules.wait('5m')).toEqual(['12:00 3 3.0']);
  });

  it('loses nothing of a counter between windows, and leaves out a reading that is out of order', async () => {
    const rules = await runRules(`${TIMED}aggregate.v = increase(v)`);
    const readings = [at('09:00', 100), at('09:00:40', 130), at('09:00:20', 110), at('09:05', 0), at('09:05:10', 135)];
    expect([...rules.feed('in/a', ...readings), ...(await rules.wait('1m'))]).toEqual(['09:00 3 30', '09:05 2 5']);
    await rules.restart('1d');
    expect([...rules.feed('in/a', at('11:00', 7)), ...(await rules.wait('1m'))]).toEqual(['11:00 1 7']);
  });

  it('agrees with a recomputation', async () => {
    const names = ['sum', 'min', 'max', 'first', 'latest', 'change'];
    const format = `format = {_time:%M} {_count} ${names.map((name) => `{${name}}`).join(' ')}`;
    const ini = rule('time = at', 'window = 1m', format, ...names.map((name) => `aggregate.${name} = ${name}(v)`));
    const step = fc.record({ gap: fc.integer({ min: -20, max: 45 }), v: fc.integer({ min: -99, max: 99 }) });
    const agrees = fc.asyncProperty(fc.array(step, { maxLength: 40 }), fc.nat(40), async (steps, restartAt) => {
      const rules = await runRules(ini);
      const [sent, windows] = [[], new Map()];
      let second = 900;
      for (const [index, { gap, v }] of steps.entries()) {
        second += gap;
        if (index === restartAt) await rules.restart('1h');
        sent.push(...rules.feed('in/a', { at: Date.parse('2025-01-06T09:00') / 1000 + second, v }));
        const minute = Math.floor(second / 60);
        if (minute >= Math.max(...windows.keys())) windows.set(minute, [...(windows.get(minute) ?? []), { second, v }]);
      }
      const expected = [...windows].map(([minute, readings]) => {
        const all = readings.toSorted((a, b) => a.second - b.second).map(({ v }) => v);
        const results = [
          all.reduce((a, b) => a + b),
          Math.min(...all),
          Math.max(...all),
          all[0],
          all.at(-1),
          all.at(-1) - all[0],
        ];
        return [String(minute).padStart(2, '0'), all.length, ...results].join(' ');
      });
      expect([...sent, ...(await rules.wait('1m'))]).toEqual(expected);
    });
    await fc.assert(agrees, { seed: 15, numRuns: 40 });
  });
});
