import { expect, it, onTestFinished, vi } from 'vitest';
import { GROUP_INBOX } from '../../src/message/delivery.js';
import { numbered } from '../support/delivery.js';
import { GROUP, owning, startGroup } from '../support/group.js';
import { startInstance } from '../support/instance.js';
import { describeWith, until } from '../support/processes.js';
import { gate } from '../support/rules.js';

const ALERT = '[hot]\ntargets = out:a\nwhen = payload > 30\nformat = hot {payload}\nresolved = fine {payload}\n';
const key = (name: string) => `mqttwarn:{g}:${name}`;
const inbox = ({ instance }) => instance.core.dispatcher.backlogs.of(GROUP_INBOX).count;

describeWith(GROUP, 'instances that share their state', () => {
  it("let one message of each key through a throttle, and keep each sensor's messages in order", async () => {
    const { join, publish, hooks } = await startGroup(
      `${ALERT}[t/{id}]\ntargets = out:b\nthrottle = 1h\nformat = {id}`,
    );
    await owning(await join('a'));
    await join('b');
    await Promise.all(numbered(500).map((id) => publish(`t/${id}`, 1, 2)));
    await publish('hot', ...numbered(50).flatMap(() => [31, 1]));
    await expect.poll(() => hooks.a.got).toEqual(numbered(50).flatMap(() => ['hot 31', 'fine 1']));
    await expect.poll(() => hooks.b.got).toEqual(numbered(500));
  });

  it('share alerts and mutes, also where one is not the owner', async () => {
    const { join, publish, hooks } = await startGroup(ALERT);
    const [a, b] = [await owning(await join('a')), await join('b')];
    await publish('hot', 31);
    await expect.poll(() => b.instance.alerts(9).newest).toMatchObject([{ rule: 'hot', notified: ['out:a'] }]);
    await b.instance.mute('hot', 60_000);
    await until(() => a.instance.cores.every(({ engine }) => engine.mutes().has('hot')));
    await publish('hot', 32, 1, 33);
    await expect.poll(() => a.instance.alerts(9).newest).toMatchObject([{ state: 'held' }]);
    await expect.poll(() => hooks.a.got).toEqual(['hot 31', 'fine 1']);
    await b.instance.mute('hot');
    await expect.poll(() => hooks.a.got).toEqual(['hot 31', 'fine 1', 'hot 33']);
  });

  it('take valkey:// for redis://', async () => {
    const { ini, redis, publish, hooks } = await startGroup(ALERT);
    await owning(await startInstance(ini('a', ALERT, redis.url.replace('redis', 'valkey')), { hooks }));
    await publish('hot', 31);
    await expect.poll(() => hooks.a.got).toEqual(['hot 31']);
  });

  it("pass on what a function sends to the owner's rule", async () => {
    const { join, redis, hooks } = await startGroup(ALERT);
    await owning(await join('a'));
    const { instance } = await join('b');
    for (const value of ['31', '32', '1']) instance.sendTo('hot', 'hot', value);
    await expect.poll(() => hooks.a.got).toEqual(['hot 31', 'fine 1']);
    const client = redis.client();
    await expect.poll(() => client.llen(key('mail'))).toBe(0);
  });

  it('hand over at a stop: a digest, a firing alert and what waits for a target, large or not', async () => {
    const rules = `${ALERT}[t]\ntargets = out:b\ndigest = 1h\n[big]\ntargets = out:c\nchanged = payload\n`;
    const { join, publish, hooks, ini, redis } = await startGroup(rules);
    const [a, b] = [await owning(await join('a')), await join('b')];
    const [large, client] = ['x'.repeat(50_000), redis.client()];
    hooks.c.down();
    await publish('big', large, 'small');
    await publish('t', 0, 1);
    await publish('hot', 31);
    await until(() => hooks.a.got.length > 0);
    await a.stop();
    expect(await client.get(key('lease'))).not.toBe('a');
    hooks.c.up();
    await publish('t', 2);
    await publish('hot', 32, 1);
    await until(() => hooks.a.got.length > 1);
    await b.reload(ini('b', rules.replace('1h', '1ms')));
    await expect.poll(() => hooks.b.got).toEqual(['0\n1\n2']);
    await b.drained();
    expect([hooks.a.got, hooks.c.got]).toEqual([
      ['hot 31', 'fine 1'],
      [large, 'small'],
    ]);
    expect((await client.hkeys(key('records'))).filter((field) => !field.startsWith('['))).toEqual([]);
  });

  it('leave a message to the successor if the lease is lost in the middle of it', async () => {
    const { join, publish, hooks, redis } = await startGroup(ALERT.replace('hot {payload}', 'text()'));
    const slow = gate();
    const a = await owning(await join('a', { functions: { text: slow.call } }));
    await publish('hot', 31);
    await until(() => slow.calls.length > 0);
    const polls = vi.spyOn(a.server, 'poll').mockResolvedValue(a.instance.group.news);
    await a.server.readMail();
    await redis.client().del(key('lease'));
    await join('b', { functions: { text: () => 'in time' } });
    slow.calls[0].resolve('too late');
    await until(() => !a.instance.group.owner);
    polls.mockRestore();
    await expect.poll(() => hooks.a.got).toEqual(['in time']);
    expect(a.log.lines).toContainEqual(expect.stringContaining('Another instance has taken over'));
  });

  it.each(['is lost', 'is not answered'])('deliver once if their last commit %s', async (fate) => {
    const { join, publish, hooks } = await startGroup(ALERT);
    const first = await owning(await join('a'));
    const { server } = first;
    const commit = server.commit.bind(server);
    let isCutOff = false;
    vi.spyOn(server, 'commit').mockImplementation(async (changes) => {
      if (isCutOff) throw new Error('cut off');
      if (![...changes.fields.values()].join().includes('hot 31')) return commit(changes);
      isCutOff = true;
      vi.spyOn(server, 'poll').mockRejectedValue(new Error('cut off'));
      if (fate === 'is not answered') await commit(changes);
      throw new Error('cut off');
    });
    await publish('hot', 31);
    await until(() => inbox(first) > 0);
    const reborn = await owning(await first.restart());
    await publish('hot', 1);
    await until(() => hooks.a.got.includes('fine 1'));
    await reborn.drained();
    expect(hooks.a.got).toEqual(['hot 31', 'fine 1']);
  });

  it('replay an outage at the times at which its messages came', async () => {
    const { join, redis, publish, hooks } = await startGroup(`${ALERT}for = 1m`);
    const { instance, events, drained } = await owning(await join('a'));
    await redis.stop();
    await until(() => instance.group.problem);
    await expect(instance.mute('hot', 1)).rejects.toThrow('the shared state cannot be reached');
    const { now } = Date;
    onTestFinished(() => void vi.restoreAllMocks());
    for (const [seconds, value] of Object.entries({ 0: 31, 30: 1, 40: 32, 200: 2 })) {
      vi.spyOn(Date, 'now').mockImplementation(() => now() + Number(seconds) * 1000);
      const before = inbox({ instance });
      await publish('hot', value);
      await until(() => inbox({ instance }) > before);
    }
    await redis.start();
    await drained();
    await expect.poll(() => hooks.a.got).toEqual(['hot 32', 'fine 2']);
    expect(events).toEqual(['stateunavailable']);
  });

  it('lose nothing if Redis is down at their very first start', async () => {
    const { ini, redis, publish, hooks } = await startGroup(ALERT);
    await redis.stop();
    const first = await startInstance(ini('a'), { hooks });
    await until(() => first.instance.input.status.isConnected);
    await publish('hot', 31, 1, 32);
    await until(() => inbox(first) === 3);
    await redis.start();
    await first.restart();
    await expect.poll(() => hooks.a.got).toEqual(['hot 31', 'fine 1', 'hot 32']);
  });

  it('change no alert by a message that is older than what the successor has handled', async () => {
    const { join, publish, hooks } = await startGroup(`${ALERT}[note]\ntargets = out:b\nchanged = payload`);
    const a = await owning(await join('a'));
    vi.spyOn(a.server, 'poll').mockRejectedValue(new Error('cut off'));
    await until(() => a.instance.group.problem);
    await publish('hot', 31);
    await publish('note', 'kept');
    await until(() => inbox(a) === 2);
    await a.instance.core.journal.committed();
    await a.server.release(a.instance.group.owner.lease);
    await a.stop();
    const b = await owning(await join('b'));
    await publish('hot', 1);
    await until(() => b.instance.shared.activity.countersOf('hot').matched > 0);
    await a.restart();
    await expect.poll(() => hooks.b.got).toEqual(['kept']);
    expect([hooks.a.got, b.instance.alerts(9).count]).toEqual([[], 0]);
  });

  it.each(['empty', 'older'])('write their state again when Redis comes back %s', async (how) => {
    const { join, publish, hooks, redis } = await startGroup(`${ALERT}[cron]\ntask = 50ms`);
    const [client, task] = [redis.client(), vi.fn(() => null)];
    const first = await owning(await join('a', { functions: { task } }));
    await first.drained();
    const saved = await Promise.all(
      [key('records'), key('group')].map(async (name) => [name, await client.dumpBuffer(name)] as const),
    );
    await publish('hot', 31);
    await until(() => hooks.a.got.length > 0);
    await first.drained();
    const loss = client.multi().flushall();
    if (how === 'older') for (const [name, dump] of saved) loss.restore(name, 0, dump);
    await loss.exec();
    const before = task.mock.calls.length;
    await until(() => task.mock.calls.length > before + 2);
    await first.restart();
    await publish('hot', 32, 1);
    await expect.poll(() => hooks.a.got).toEqual(['hot 31', 'fine 1']);
  });

  it('name a wrong password, and leave what they have journaled to a later start without Redis', async () => {
    const { publish, hooks, redis, ini } = await startGroup(ALERT);
    const client = redis.client();
    const setPassword = (password: string) => client.config('SET', 'requirepass', password);
    await setPassword('old');
    const a = await owning(await startInstance(ini('a', ALERT, redis.url.replace('//', '//:old@')), { hooks }));
    await setPassword('new');
    await client.call('CLIENT', 'KILL', 'TYPE', 'normal');
    await expect.poll(() => a.instance.group.problem).toContain('WRONGPASS');
    await publish('hot', 31);
    await until(() => inbox(a) > 0);
    await a.restart(ini('a', ALERT, ''));
    await expect.poll(() => hooks.a.got).toEqual(['hot 31']);
  });
});
