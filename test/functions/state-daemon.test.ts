import { expect, it } from 'vitest';
import { defaults, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';
import { REDIS, startRedis } from '../support/redis.js';

const RULES =
  "[config:mqttpub]\ntargets = {'out': ['out', 1, False]}\n[in]\nqos = 1\nformat = count()\ntargets = mqttpub:out";
const COUNT = `def count(data, srv):
    srv.state["n"] = srv.state.get("n", 0) + 1
    return f"{srv.state['n']} {data['payload']}"`;

function folderFor(port: number, settings: string) {
  return tempFolder({ 'mqttwarn.ini': defaults(port, `functions = udf.py\n${settings}`) + RULES, 'udf.py': COUNT });
}

describeWith(MOSQUITTO, 'srv.state in a daemon', () => {
  it('counts a retained message once, although a restart loads the functions afresh', async () => {
    const { port } = await startMosquitto();
    const { publish, texts } = await mqttClient(port, 'out');
    const folder = folderFor(port, 'clientid = a');
    await publish('in', 'retained', 1, true);
    const first = await startDaemon(folder);
    await expect.poll(() => texts()).toEqual(['1 retained']);
    await first.stop();
    await startDaemon(folder);
    await publish('in', 'live');
    await expect.poll(() => texts()).toEqual(['1 retained', '2 live']);
  });
});

describeWith({ ...MOSQUITTO, ...REDIS }, 'srv.state in a group', () => {
  it('moves with the owner', async () => {
    const [{ port }, redis] = await Promise.all([startMosquitto(), startRedis()]);
    const { publish, texts } = await mqttClient(port, 'out');
    const daemons = await Promise.all(
      ['a', 'b'].map((name) =>
        startDaemon(folderFor(port, `clientid = ${name}\nshare_group = g\nstate_url = ${redis.url}`)),
      ),
    );
    const owner = await until(() => daemons.find(({ output }) => output.includes('now runs the stateful rules')));
    await publish('in', 'x');
    await expect.poll(() => texts()).toEqual(['1 x']);
    await owner.stop();
    await publish('in', 'y');
    await expect.poll(() => texts()).toEqual(['1 x', '2 y']);
  });
});
