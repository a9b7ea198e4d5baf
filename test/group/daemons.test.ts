import { expect, it } from 'vitest';
import { defaults, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';
import { REDIS, startRedis } from '../support/redis.js';

const RULES = `
[config:mqttpub]
targets = {'out': ['out/{_levels[0]}', 1, False]}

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

[cron]
once = 3600; now=true
`;

async function startGroup() {
  const [{ port }, redis] = await Promise.all([startMosquitto(), startRedis()]);
  const client = await mqttClient(port, 'out/#');
  const settings = `clientid = $ENV:NAME\nshare_group = g\nstate_url = ${redis.url}\nfunctions = udf.mjs`;
  const members = ['a', 'b'].map((name) => {
    const folder = tempFolder({
      'mqttwarn.ini': defaults(port, settings) + RULES,
      'udf.mjs': "export const once = (srv) => srv.mqttc.publish('out/cron', 'ran', 1);",
    });
    return () => startDaemon(folder, { NAME: name });
  });
  const daemons = await Promise.all(members.map((start) => start()));
  const numbers = (count: number) => Array.from({ length: count }, (_, number) => String(number)).sort();
  return { ...client, redis, members, daemons, numbers };
}

describeWith({ ...MOSQUITTO, ...REDIS }, 'two daemons in a group', () => {
  it('handle each message once, act as one, and wait without loss while Redis is down', async () => {
    const { publish, texts, redis, daemons, numbers } = await startGroup();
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

    await redis.start();
    await until(() => texts('out/busy').length > 10 && texts('out/hot').length > 1);
    expect(await Promise.all(daemons.map((daemon) => daemon.stop()))).toEqual([0, 0]);
    expect(texts('out/busy').sort()).toEqual([...numbers(10), 'x']);
    expect([texts('out/hot'), texts('out/beat'), texts('out/cron')]).toEqual([['hot', 'fine'], ['x'], ['ran']]);
  });

  it('take over the timers of one that is killed, which loses nothing once it is back', async () => {
    const { publish, texts, redis, members, daemons, numbers } = await startGroup();
    const records = redis.client();
    for (const id of numbers(4)) await publish(`beat/${id}`, 'x');
    await until(
      async () => (await records.hkeys('mqttwarn:{g}:records')).filter((key) => key.includes('silence')).length === 4,
    );
    const burst = Promise.all(numbers(300).map((id) => publish(`busy/${id}`, 'x')));
    await until(() => texts('out/busy').length > 0);
    await daemons[0].stop('SIGKILL');
    await burst;
    await expect.poll(() => texts('out/beat').sort()).toEqual(numbers(4));

    await members[0]();
    await expect.poll(() => [...new Set(texts('out/busy'))].sort()).toEqual(numbers(300));
  });
});
