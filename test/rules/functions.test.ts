import { describe, expect, it, vi } from 'vitest';
import type { Data } from '../../src/message/data.js';
import { gate, runRules, settled } from '../support/rules.js';

describe('functions', () => {
  it('calls each once for a message, however many targets there are', async () => {
    const text = vi.fn(() => 'hello');
    const { feed } = await runRules('[t]\ntargets = out, chat\nformat = text()\ntitle = text()', {
      functions: { text },
    });
    expect(feed('t', 'x')).toEqual(['hello', 'hello', 'hello', 'hello']);
    expect(text).toHaveBeenCalledOnce();
  });

  it("calls a service's function only for messages that go to it", async () => {
    const text = vi.fn(() => 'hello');
    const { feed } = await runRules('[t]\ntargets = {payload}\nformat.chat = text()', { functions: { text } });
    expect(feed('t', 'out:a', 'chat:me')).toEqual(['out:a', 'hello']);
    expect(text).toHaveBeenCalledOnce();
  });

  it('sends nothing for null, and JSON for a dictionary', async () => {
    const functions = { echo: (data: Data) => data.get('_json') ?? null };
    const { feed } = await runRules('[t]\ntargets = out:a\nformat = echo()', { functions });
    expect(feed('t', 'null', { on: true }, 0)).toEqual(['{"on": true}', '0']);
  });

  it('goes on as if a function that fails were not there', async () => {
    const functions = {
      throws: () => {
        throw new Error('oops');
      },
      rejects: () => Promise.reject(new Error('later')),
    };
    const { publish, outbox, log } = await runRules(
      '[t]\ntargets = out:a\nfilter = throws()\nalldata = rejects()\nformat = rejects()\ntitle = throws()',
      { functions },
    );
    await publish('t', 'x');
    expect(outbox.deliveries).toMatchObject([{ body: 'x', formatted: false, title: undefined }]);
    expect(log.lines.filter((line) => /throws\(\) failed: oops|rejects\(\) failed: later/.test(line))).toHaveLength(4);
  });

  it('lets a function choose the targets', async () => {
    const functions = { pick: (data: Data) => data.get('to') ?? null };
    const { publish, routed, log } = await runRules('[t]\ntargets = pick()\nformat = x', { functions });
    for (const to of [['out:b', 'chat'], 'out:a', 5, null]) publish('t', { to });
    expect(routed()).toEqual(['out:b x', 'chat:me x', 'out:a x']);
    expect(log.lines).toEqual([expect.stringContaining('pick() must return a list of targets, not 5')]);
  });
});

describe('order', () => {
  it('overlaps calls, and shows the next function and the target the messages in order', async () => {
    const slow = gate();
    const seen: string[] = [];
    const functions = { slow: slow.call, next: (data: Data) => `${seen.push(data.message.text)}:${data.message.text}` };
    const { publish, outbox, engine } = await runRules('[t]\ntargets = out:a\nfilter = slow()\nformat = next()', {
      functions,
    });
    for (const payload of 'abc') void publish('t', payload);
    expect(slow.calls).toHaveLength(3);
    for (const call of slow.calls.toReversed()) {
      expect(outbox.deliveries).toEqual([]);
      call.resolve(call.payload === 'b');
      await settled();
    }
    await engine.idle();
    expect(outbox.take()).toEqual(['1:a', '2:c']);
  });

  it('holds up only the targets that a slow rule can reach', async () => {
    const slow = gate();
    const { publish, routed } = await runRules(
      '[slow]\ntargets = out:a\nformat = slow()\n[same]\ntargets = out:a\n[other]\ntargets = out:b',
      { functions: { slow: slow.call } },
    );
    const waits = [publish('slow', 1), publish('same', 2)];
    expect(publish('other', 3)).toBeUndefined();
    expect(routed()).toEqual(['out:b 3']);
    slow.calls[0].resolve('1');
    await Promise.all(waits);
    expect(routed()).toEqual(['out:a 1', 'out:a 2']);
    expect(publish('same', 4)).toBeUndefined();
  });

  it('keeps order for a target that a function has yet to name', async () => {
    const pick = gate();
    const { publish, outbox } = await runRules('[first]\ntargets = pick()\n[second]\ntargets = out:b', {
      functions: { pick: pick.call },
    });
    const waits = [publish('first', 1), publish('second', 2)];
    pick.calls[0].resolve(['out:b']);
    await Promise.all(waits);
    expect(outbox.take()).toEqual(['1', '2']);
  });

  it("waits for a stopping rule's filter", async () => {
    const filter = gate();
    const { publish, routed } = await runRules(
      '[t]\ntargets = out:a\nfilter = f()\nstop = True\n[#]\ntargets = out:b',
      {
        functions: { f: filter.call },
      },
    );
    const waits = [publish('t', 1), publish('t', 2)];
    filter.calls[1].resolve(true);
    filter.calls[0].resolve(false);
    await Promise.all(waits);
    expect(routed()).toEqual(['out:a 1', 'out:b 2']);
  });

  it('saves state only together with the delivery that it causes', async () => {
    const text = gate();
    const { publish, outbox, tables } = await runRules(
      '[t]\ntargets = out:a\nwhen = payload > 1\nformat = text()\nresolved = fine',
      {
        functions: { text: text.call },
      },
    );
    const waits = [publish('t', 5), publish('t', 6), publish('t', 0)];
    await settled();
    expect([tables(), outbox.deliveries]).toEqual([[], []]);
    text.calls[0].resolve('hot');
    await Promise.all(waits);
    expect([tables(), outbox.take(), text.calls.length]).toEqual([[], ['hot', 'fine'], 1]);
  });

  it('lets a message that is still in a function cancel a timer that comes due after it', async () => {
    const filter = gate();
    const { publish, wait, tables } = await runRules(
      '[t]\ntargets = out:a\nfilter = f()\nwhen = payload > 1\nfor = 5s',
      {
        functions: { f: filter.call },
      },
    );
    const first = publish('t', 5);
    filter.calls[0].resolve(false);
    await first;
    void publish('t', 0);
    const waiting = wait('10s');
    await settled();
    filter.calls[1].resolve(false);
    expect([await waiting, tables()]).toEqual([[], []]);
  });
});

describe('[cron]', () => {
  it('runs at once with now=true, at each start but not at a reload, and then by its interval', async () => {
    const [eager, patient] = [vi.fn(() => null), vi.fn(() => null)];
    const ini = '[cron]\nEager = 60; now=true\npatient = 1.5m';
    const { wait, reload, restart } = await runRules(ini, { functions: { Eager: eager, patient } });
    const callsAfter = async (duration: string) => {
      await wait(duration);
      await settled();
      return [eager.mock.calls.length, patient.mock.calls.length];
    };
    expect(await callsAfter('0')).toEqual([1, 0]);
    await reload(ini);
    expect(await callsAfter('60')).toEqual([2, 0]);
    await restart('10');
    expect(await callsAfter('20')).toEqual([3, 1]);
    await restart('1d');
    expect(await callsAfter('1')).toEqual([4, 2]);
  });

  it('runs by the clock, and once for the turns that it missed', async () => {
    const [daily, often] = [vi.fn(() => null), vi.fn(() => null)];
    const ini = '[cron]\ndaily = at 13:00\noften = */20 * * * *; now=true';
    const { wait, restart } = await runRules(ini, { functions: { daily, often }, start: '2025-01-06T12:30' });
    const callsAfter = async (duration: string) => {
      await wait(duration);
      await settled();
      return [daily.mock.calls.length, often.mock.calls.length];
    };
    expect([await callsAfter('9m'), await callsAfter('1m'), await callsAfter('20m')]).toEqual([
      [0, 1],
      [0, 2],
      [1, 3],
    ]);
    await restart('3d1m');
    expect([await callsAfter('18m'), await callsAfter('1m')]).toEqual([
      [2, 4],
      [2, 5],
    ]);
  });

  it('does not start a task that is still running, and logs one that fails', async () => {
    const task = gate();
    const { wait, log } = await runRules('[cron]\ntask = 1', { functions: { task: task.call } });
    await wait('2');
    task.calls[0].reject(new Error('oops'));
    await settled();
    await wait('1');
    expect(task.calls).toHaveLength(2);
    expect(log.lines).toEqual([
      expect.stringContaining('still running'),
      expect.stringContaining('task() failed: oops'),
    ]);
  });
});
