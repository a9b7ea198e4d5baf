import { connectAsync } from 'mqtt';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openFixture } from '../support/fixtures.js';
import { GROUP, owning, startGroup } from '../support/group.js';
import { startInstance } from '../support/instance.js';
import { describeWith, until } from '../support/processes.js';

/** The group as release 1.0 left it: its keys in Redis, and the session of instance `a` at the broker. */
async function oldGroup() {
  const { folder, read } = openFixture('group-v1');
  vi.stubEnv('WAIT', '1h');
  const group = await startGroup(read('rules.ini'));
  const client = group.redis.client();
  for (const [key, value] of Object.entries(JSON.parse(read('redis.json')))) {
    if (Array.isArray(value)) await client.rpush(key, ...value);
    else if (typeof value === 'object') await client.hset(key, value);
    else await client.set(key, String(value));
    // Redis then says that nobody has read the key for a minute.
    await client.restore(key, 0, await client.dumpBuffer(key), 'REPLACE', 'IDLETIME', 60);
  }
  const session = await connectAsync({ host: '127.0.0.1', port: group.port, clientId: 'a', clean: false });
  await session.subscribeAsync(
    ['hot/+', 'motion', 'muted', 'level'].map((filter) => `$share/g/${filter}`),
    { qos: 1 },
  );
  await session.endAsync();
  return { ...group, folder, client };
}

/** The receipt holds the first, and the others were parked. */
const LEFT = ['cellar is hot', 'attic is fine', 'shed is hot'];

describeWith(GROUP, 'a group of release 1.0', () => {
  it('goes on from its state, its unsettled receipt and its parked messages, each once', async () => {
    const { join, folder, publish, hooks, client } = await oldGroup();
    const first = await owning(await join('a', { folder }));
    await expect.poll(() => [hooks.a.got, hooks.c.got]).toEqual([LEFT, ['6']]);
    await until(() => first.log.lines.some((line) => line.includes('Unsubscribed from $share/g/level')));
    await publish('muted', 'x');
    await publish('hot/cellar', 37, 20);
    await until(() => hooks.a.got.length > LEFT.length);
    vi.stubEnv('WAIT', '1ms');
    await first.restart();
    await expect.poll(() => hooks.b.got).toEqual(['hall\nyard\ngate']);
    expect([hooks.a.got, hooks.c.got]).toEqual([[...LEFT, 'cellar is fine'], ['6']]);
    expect(await client.exists('mqttwarn:{g}:receipts')).toBe(0);
  });

  it.each(['a', 'b'])('gives what waited for an old session to the rules of the owner %s', async (owner) => {
    const { join, folder, publish, hooks } = await oldGroup();
    await publish('level', 7, 7, 8);
    await publish('hot/shed', 20);
    if (owner === 'b') await owning(await join('b'));
    await join('a', { folder });
    await expect.poll(() => hooks.c.got).toEqual(['6', '7', '8']);
    await expect.poll(() => hooks.a.got).toEqual([...LEFT, 'shed is fine']);
  });

  it('takes what an old session brings for older than all that came through the new one', async () => {
    const { join, folder, publish, hooks } = await oldGroup();
    await publish('hot/yard', 35);
    const { instance, server } = await join('b');
    // Redis hears of the new session only after its first message.
    const poll = server.poll.bind(server);
    const polls = vi.spyOn(server, 'poll').mockImplementation((request) => poll({ ...request, since: undefined }));
    await until(() => instance.group.owner?.input.status.isConnected);
    await publish('hot/yard', 20);
    await until(() => instance.shared.activity.countersOf('hot/{room}').matched > 0);
    polls.mockRestore();
    await publish('level', 9);
    await join('a', { folder });
    await until(() => instance.shared.activity.countersOf('level').matched === 4);
    await expect.poll(() => hooks.a.got).toEqual(LEFT);
  });

  it('gets no owner while an old instance runs, and makes the scripts of one that starts later fail', async () => {
    const { join, client } = await oldGroup();
    // Just after a commit of the old instance, `version` seems unread.
    const read = () => client.llen('mqttwarn:{g}:changes');
    await read();
    const reading = setInterval(read, 200);
    onTestFinished(() => clearInterval(reading));
    const member = await join('b');
    expect(member.instance.group.news).toMatchObject({ hasOlderRelease: true, lease: undefined });
    clearInterval(reading);
    await owning(member);
    expect(Number(await client.get('mqttwarn:{g}:version'))).toBeNaN();
  });

  it('leaves its parked messages to a start without Redis', async () => {
    const { ini, folder } = await oldGroup();
    const { a, c } = await startInstance(ini('a', undefined, ''), { folder });
    await expect
      .poll(() => [a.got, c.got])
      .toEqual([
        ['cellar is hot', 'shed is hot'],
        ['5', '6'],
      ]);
  });
});
