import { expect, it, onTestFinished, vi } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { GroupKeeper } from '../../src/group/keeper.js';
import { RedisState } from '../../src/group/redis-state.js';
import { Message } from '../../src/message/message.js';
import { Engine } from '../../src/rules/engine.js';
import { recordingLogger } from '../support/logger.js';
import { describeWith, until } from '../support/processes.js';
import { REDIS, startRedis } from '../support/redis.js';
import { compile, type Extras, gate, RecordingOutbox } from '../support/rules.js';

const ALERT = '[hot]\ntargets = out:a\nwhen = payload > 30\nformat = hot {payload}\nresolved = fine {payload}';

async function join(
  url: string,
  name: string,
  ini: string,
  { outbox = new RecordingOutbox(), ...extras }: Extras & { outbox?: RecordingOutbox } = {},
) {
  const log = recordingLogger();
  const shared = new RedisState(url, 'group', name);
  const engine = new Engine({ outbox, log, clock: systemClock, keeper: (host) => new GroupKeeper(host, shared) });
  engine.load((await compile(ini, extras)).rules);
  onTestFinished(async () => void (await engine.stop()));
  return {
    engine,
    shared,
    outbox,
    log,
    publish: (topic: string, payload: number | string) =>
      engine.handle(new Message(topic, String(payload), Date.now())),
    sent: () => outbox.deliveries.map(({ body }) => String(body)),
    drained: () => until(() => !outbox.stateScopes().some((scope) => scope.startsWith('parked:'))),
  };
}

describeWith(REDIS, 'instances that share their state', () => {
  it('let one message of each key through a throttle, however they race', async () => {
    const { url } = await startRedis();
    const ini = '[t/{id}]\ntargets = out:a\nthrottle = 1h\nformat = {id}';
    const group = [await join(url, 'a', ini), await join(url, 'b', ini)];
    const ids = Array.from({ length: 1500 }, (_, id) => String(id));
    for (const id of ids) for (const { publish } of group) publish(`t/${id}`, 1);
    await Promise.all(group.map(({ drained }) => drained()));
    expect(group.flatMap(({ sent }) => sent()).sort()).toEqual(ids.sort());
  });

  it('share alerts and mutes', async () => {
    const { url } = await startRedis();
    const [a, b] = [await join(url, 'a', ALERT), await join(url, 'b', ALERT)];
    a.publish('hot', 31);
    await expect.poll(() => b.engine.alerts()).toMatchObject([{ rule: 'hot' }]);
    await a.engine.mute('hot', 60_000);
    for (const value of [32, 1, 33]) b.publish('hot', value);
    await b.drained();
    expect([a.sent(), b.sent(), b.engine.mutes()]).toEqual([['hot 31'], ['fine 1'], a.engine.mutes()]);
    await b.engine.unmute('hot');
    await expect.poll(() => [...a.sent(), ...b.sent()]).toContain('hot 33');
  });

  it('collect one digest', async () => {
    const { url } = await startRedis();
    const ini = '[t]\ntargets = out:a\ndigest = 1h';
    const [a, b] = [await join(url, 'a', ini), await join(url, 'b', ini)];
    for (const [line, member] of [a, b, a].entries()) {
      member.publish('t', line);
      await member.drained();
    }
    b.engine.load((await compile(ini.replace('1h', '1ms'))).rules);
    await expect.poll(b.sent).toEqual(['0\n1\n2']);
  });

  it('do their work again if another got in between', async () => {
    const redis = await startRedis();
    const slow = gate();
    const a = await join(redis.url, 'a', ALERT.replace('hot {payload}', 'slow()'), { functions: { slow: slow.call } });
    a.publish('hot', 31);
    await until(() => slow.calls.length > 0);
    await redis.client().del('mqttwarn:{group}:turn');
    const b = await join(redis.url, 'b', ALERT);
    b.publish('hot', 32);
    await b.drained();
    slow.calls[0].resolve('too late');
    await a.drained();
    expect([a.sent(), b.sent()]).toEqual([[], ['hot 32']]);
  });

  it.each(['commit', 'settle'] as const)('deliver once when they die at %s', async (moment) => {
    const { url } = await startRedis();
    const a = await join(url, 'a', ALERT);
    await a.engine.unmute('hot');
    await a.engine.idle();
    const commit = a.shared.commit.bind(a.shared);
    vi.spyOn(a.shared, moment).mockImplementation(async (...args: unknown[]) => {
      if (moment === 'commit') await commit(...(args as Parameters<typeof commit>));
      vi.spyOn(a.shared, 'fetch').mockRejectedValue(new Error('dead'));
      throw new Error('dead');
    });
    a.publish('hot', 31);
    await until(() => a.engine.stateProblem);
    await a.engine.stop();

    const reborn = await join(url, 'a', ALERT, { outbox: a.outbox });
    reborn.publish('hot', 1);
    await reborn.drained();
    expect(reborn.sent()).toEqual(['hot 31', 'fine 1']);
  });

  it('replay an outage at the times at which its messages came', async () => {
    const redis = await startRedis();
    await redis.stop();
    const a = await join(redis.url, 'a', `${ALERT}\nfor = 1m`);
    await until(() => a.engine.stateProblem);
    expect(() => a.engine.mute('hot', 1)).toThrow('ECONNREFUSED');
    const start = Date.now();
    for (const [seconds, value] of [
      [0, 31],
      [30, 1],
      [40, 32],
      [200, 2],
    ]) {
      a.engine.handle(new Message('hot', String(value), start + seconds * 1000));
    }
    await redis.start();
    await a.drained();
    expect(a.sent()).toEqual(['hot 32', 'fine 2']);
  });

  it('keep their timers going when Redis comes back empty', async () => {
    const redis = await startRedis();
    const task = vi.fn(() => null);
    await join(redis.url, 'a', '[cron]\ntask = 50ms', { functions: { task } });
    await until(() => task.mock.calls.length > 1);
    await redis.client().flushall();
    const before = task.mock.calls.length;
    await expect.poll(() => task.mock.calls.length).toBeGreaterThan(before + 2);
  });

  it('name a wrong password, and leave what is parked to a later start without Redis', async () => {
    const { url } = await startRedis(['--requirepass', 'right']);
    const a = await join(url.replace('//', '//:wrong@'), 'a', ALERT);
    a.publish('hot', 31);
    await expect.poll(() => a.engine.stateProblem).toContain('WRONGPASS');
    await a.engine.stop();

    const alone = new Engine({ outbox: a.outbox, log: a.log, clock: systemClock });
    alone.load((await compile(ALERT)).rules);
    await alone.stop();
    expect(a.sent()).toEqual(['hot 31']);
  });
});
