import { expect, it } from 'vitest';
import { defaults, mqttwarn, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { pageUrl } from '../support/operated.js';
import { describeWith, tempFolder, until } from '../support/processes.js';
import { REDIS, startRedis } from '../support/redis.js';

const RULES = `
[config:mqttpub]
targets = {'out': ['out/{_levels[0]}', 1, False], 'event': ['out/event', 1, False]}

[plain]
targets = mqttpub:out
format = {payload} \${ENV:NAME}

[hot]
targets = mqttpub:out
when = payload > 30
format = hot
resolved = fine

[busy/{id}]
targets = mqttpub:out
throttle = 1h
format = {id}

[beat/{id}]
targets = mqttpub:out
silent_for = 1s
format = {id}

[failover]
events = stateunavailable
targets = mqttpub:event
format = {topic} \${ENV:NAME}

[cron]
once = 3600; now=true
`;

async function startGroup() {
  const [{ port }, redis] = await Promise.all([startMosquitto(), startRedis()]);
  const client = await mqttClient(port, 'out/#');
  const settings = `clientid = $ENV:NAME\nshare_group = g\nstate_url = ${redis.url}\nfunctions = udf.mjs\nhttp_listen = 127.0.0.1:0`;
  const names = ['a', 'b'];
  const folders = names.map(() =>
    tempFolder({
      'mqttwarn.ini': defaults(port, settings) + RULES,
      'udf.mjs': "export const once = (srv) => srv.mqttc.publish('out/cron', 'ran', 1);",
    }),
  );
  const members = names.map((name, at) => () => startDaemon(folders[at], { NAME: name }));
  const run = (at: number, ...args: string[]) => mqttwarn(folders[at], args, { NAME: names[at] });
  const daemons = await Promise.all(members.map((start) => start()));
  const isOwner = ({ output }) => output.includes('now runs the stateful rules');
  const owner = daemons.indexOf(await until(() => daemons.find(isOwner)));
  const health = () => Promise.all(daemons.map(async (one) => (await fetch(new URL('healthz', pageUrl(one)))).status));
  const numbers = (count: number) => Array.from({ length: count }, (_, number) => String(number)).sort();
  return { ...client, redis, names, members, daemons, owner, run, health, numbers };
}

describeWith({ ...MOSQUITTO, ...REDIS }, 'two daemons in a group', () => {
  it('handle each message once, act as one, and wait without loss while Redis is down', async () => {
    const { publish, texts, redis, daemons, health, numbers } = await startGroup();
    for (const number of numbers(20)) {
      await Promise.all([
        publish('plain', number),
        publish('hot', '35'),
        publish('busy/x', number),
        publish('beat/x', number),
      ]);
    }
    await until(() => texts('out/beat').length > 0 && texts('out/plain').length >= 20);
    const handled = texts('out/plain').map((text) => text.split(' '));
    expect(handled.map(([number]) => number).sort()).toEqual(numbers(20));
    expect(new Set(handled.map(([, name]) => name))).toEqual(new Set(['a', 'b']));

    await redis.stop();
    await until(() => daemons.every(({ output }) => output.includes('Stateful rules wait')));
    for (const id of [...numbers(10), ...numbers(10)]) await publish(`busy/${id}`, 'x');
    await Promise.all([publish('hot', '1'), publish('plain', 'meanwhile')]);
    await until(() => texts('out/plain').length > 20);
    expect([texts('out/busy'), texts('out/hot')]).toEqual([['x'], ['hot']]);
    expect(await health()).toEqual([503, 503]);
    await expect.poll(() => texts('out/event').sort()).toEqual(['stateunavailable a', 'stateunavailable b']);

    await redis.start();
    await expect.poll(health).toEqual([200, 200]);
    await until(() => texts('out/busy').length > 10 && texts('out/hot').length > 1);
    expect(await Promise.all(daemons.map((daemon) => daemon.stop()))).toEqual([0, 0]);
    expect(texts('out/busy').sort()).toEqual([...numbers(10), 'x']);
    expect([texts('out/hot'), texts('out/beat'), texts('out/cron')]).toEqual([['hot', 'fine'], ['x'], ['ran']]);
  });

  it('take over the timers of one that is killed, which loses nothing once it is back', async () => {
    const { publish, texts, redis, members, daemons, owner, numbers } = await startGroup();
    const records = redis.client();
    for (const id of numbers(4)) await publish(`beat/${id}`, 'x');
    await until(
      async () => (await records.hkeys('mqttwarn:{g}:records')).filter((key) => key.includes('silence')).length === 4,
    );
    const burst = Promise.all(numbers(300).map((id) => publish(`busy/${id}`, 'x')));
    await until(() => texts('out/busy').length > 0);
    await daemons[owner].stop('SIGKILL');
    await burst;
    await expect.poll(() => texts('out/beat').sort()).toEqual(numbers(4));

    await members[owner]();
    await expect.poll(() => [...new Set(texts('out/busy'))].sort()).toEqual(numbers(300));
  });

  it('answer status and mute from either, and go on without an owner that is frozen, which then repeats nothing', async () => {
    const { publish, texts, names, daemons, owner, run } = await startGroup();
    const other = 1 - owner;
    const status = async (at: number) => JSON.parse((await run(at, 'status', '--json')).stdout);
    await publish('hot', '35');
    await expect
      .poll(() => status(other))
      .toMatchObject({ owner: names[owner], alerts: [{ notified: ['mqttpub:out'] }] });
    expect((await run(other, 'mute', 'busy/{id}', '1h')).status).toBe(0);

    daemons[owner].child.kill('SIGSTOP');
    for (const [topic, payload] of [
      ['busy/x', 'x'],
      ['hot', '1'],
      ['hot', '36'],
    ])
      await publish(topic, payload);
    await until(() => texts('out/hot').length >= 3);
    daemons[owner].child.kill('SIGCONT');
    await until(() => daemons[owner].output.includes('Another instance has taken over'));
    await publish('hot', '2');
    await until(() => texts('out/hot').length >= 4);
    expect(await status(owner)).toMatchObject({ owner: names[other], problems: [] });
    expect(await Promise.all(daemons.map((daemon) => daemon.stop()))).toEqual([0, 0]);
    expect([texts('out/hot'), texts('out/busy')]).toEqual([['hot', 'fine', 'hot', 'fine'], []]);
  });
});
