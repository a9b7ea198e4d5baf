import { describe, expect, it } from 'vitest';
import { Message } from '../../src/message/message.js';
import { runRules } from '../support/rules.js';

const rule = (lines: string) => `[r]\ntopic = t/#\ntargets = out:a\n${lines}`;

describe('changed', () => {
  it('compares values rather than their spelling, and lets nothing unknown pass', async () => {
    const { feed } = await runRules(rule('changed = v'));
    const payloads = ['{"v":21}', '{"v":21.0}', '{}', '{"v":{"a":1,"b":2}}', '{"v":{"b":2,"a":1}}', '{"v":true}'];
    expect(feed('t', ...payloads)).toEqual([payloads[0], payloads[3], payloads[5]]);
  });

  it('measures a deadband from the last value that passed, as on paper', async () => {
    const { feed, restart } = await runRules(rule('changed = payload\ndeadband = 0.2'));
    expect(feed('t', 20.1, 20.2, 20.3, 20.15, 'off', 'off', 20.3)).toEqual(['20.1', '20.3', 'off', '20.3']);
    await restart();
    expect(feed('t', 20.4, 20)).toEqual(['20']);
  });

  it('keeps long values and keys short', async () => {
    const { feed, state, tables } = await runRules(rule('key = payload\nchanged = payload'));
    const long = 'x'.repeat(10_000);
    expect(feed('t', long, long, `${long}y`)).toHaveLength(2);
    expect(JSON.stringify(tables().map((name) => [...state.records(name)])).length).toBeLessThan(500);
  });

  it('forgets the keys that changed longest ago beyond 100,000, with one warning', async () => {
    const { feed, log, state, tables } = await runRules(rule('changed = payload'));
    for (let key = 0; key <= 100_200; key++) feed(`t/${key}`, key === 50_000 ? feed('t/0', 'x').length + 1 : 1);
    expect([...state.records(tables()[0])].length).toBeLessThanOrEqual(100_000);
    expect([feed('t/0', 'x'), feed('t/1', 1), feed('t/1000', 1)]).toEqual([[], ['1'], []]);
    expect(log.lines).toEqual([expect.stringContaining('[r] has more than 100000 keys')]);
  });
});

describe('throttle', () => {
  it('counts from the message that passed, not from one that it dropped', async () => {
    const { feed, wait } = await runRules(rule('throttle = 1m'));
    const sent = [feed('t', 1), await wait('40s'), feed('t', 2), await wait('20s'), feed('t', 3)];
    expect(sent.flat()).toEqual(['1', '3']);
  });

  it('tells the next message how many were dropped, across a restart', async () => {
    const { feed, wait, restart, tables } = await runRules(rule('throttle = 1m\nformat = {payload}+{_suppressed}'));
    expect(feed('t', 1, 2, 3)).toEqual(['1+0']);
    await restart('59s');
    expect([feed('t', 4), await wait('1d'), feed('t', 5)]).toEqual([[], [], ['5+3']]);
    await wait('2m');
    expect(tables()).toEqual([]);
  });

  it('drops a message that arrived within the period, although it reaches the rule only afterwards', async () => {
    const { feed, wait, engine, clock, outbox } = await runRules(rule('throttle = 1s'));
    const waiting = new Message('t', '2', clock.now() + 500);
    feed('t', 1);
    await wait('5s');
    engine.handle(waiting);
    expect(outbox.take()).toEqual([]);
  });
});

describe('digest', () => {
  it('keeps its lines through a restart, and begins anew with the next message', async () => {
    const { feed, wait, restart, tables } = await runRules(rule('digest = 1h'));
    feed('t/1', 'a');
    await restart('30m');
    feed('t/2', 'b');
    expect([await wait('29m'), await wait('1m'), await wait('1d')]).toEqual([[], ['a\nb'], []]);
    expect(tables()).toEqual([]);
  });

  it.each(['at 7:00, 13:00', '0 7,13 * * *'])('goes by the clock with %s', async (period) => {
    const { feed, wait, restart } = await runRules(rule(`digest = ${period} ; twice a day`));
    feed('t', 'a');
    await restart('30m');
    feed('t', 'b');
    expect([await wait('29m'), await wait('1m')]).toEqual([[], ['a\nb']]);
    feed('t', 'c');
    expect([await wait('17h59m'), await wait('1m')]).toEqual([[], ['c']]);
  });

  it('gives each target its own lines, under the title of the most urgent', async () => {
    const { feed, clock, engine, outbox } = await runRules(
      '[t]\ntargets = {to}, chat:me\ndigest = 1m\nformat = {n}\nformat.chat = #{n}\ntitle = {n}\npriority = {p}',
    );
    feed('t', { to: 'out:a', n: 1, p: 0 }, { to: 'out:a', n: 2, p: 1 }, { to: 'out:a', n: 3, p: 1 });
    await clock.advance(engine, clock.now() + 60_000);
    expect(outbox.deliveries).toMatchObject([
      { target: 'out:a', body: '1\n2\n3', title: '2', priority: 1 },
      { target: 'chat:me', body: '#1\n#2\n#3' },
    ]);
  });

  it('takes turns by whole digests', async () => {
    const bench = await runRules('[t]\ntargets = out:a, out:b\ndigest = 1m\nstrategy = round_robin');
    for (const _ of [1, 2]) {
      bench.publish('t', 'x');
      bench.publish('t', 'y');
      await bench.clock.advance(bench.engine, bench.clock.now() + 60_000);
    }
    expect(bench.routed()).toEqual(['out:a x\ny', 'out:b x\ny']);
  });

  it('is sent early rather than grow without bound', async () => {
    const { feed, wait } = await runRules(rule('digest = 1d'));
    const lines = Array.from({ length: 10_002 }, (_, line) => String(line));
    const [early, late] = [feed('t', ...lines), await wait('1d')];
    expect([early.length, late]).toEqual([1, ['10000\n10001']]);
    expect([...early, ...late].join('\n')).toBe(lines.join('\n'));
  });

  it.each([rule(''), '[other]\ntargets = out:b'])('is sent when a reload removes it', async (edited) => {
    const { feed, reload, wait, tables } = await runRules(rule('digest = 1d'));
    feed('t', 'a', 'b');
    await reload(edited);
    expect([await wait('0'), tables()]).toEqual([['a\nb'], []]);
  });

  it('waits for the end of a mute', async () => {
    const { feed, wait, mute } = await runRules(rule('digest = 1m'));
    feed('t', 'a');
    mute('r', '1h');
    expect([feed('t', 'b'), await wait('59m'), await wait('1m')]).toEqual([[], [], ['a']]);
  });
});
