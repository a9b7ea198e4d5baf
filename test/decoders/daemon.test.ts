// Decoders in the real command, with Eclipse's own client as the Sparkplug node.
import fs from 'node:fs';
import { newClient, type PayloadOptions } from 'sparkplug-client';
import { expect, it, onTestFinished } from 'vitest';
import { defaults, mqttwarn, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';
import { PYTHON } from '../support/python.js';
import { REDIS, startRedis } from '../support/redis.js';

const OUT = "[config:mqttpub]\ntargets = {'out': ['out', 1, False]}\n";
const OWNER = 'now runs the stateful rules';
const PLANT = `${OUT}[spBv1.0/plant/{kind}/{who#}]
decode = from_sparkplug(payload)
format = {kind} {who} {temp}
targets = mqttpub:out
`;

/** A node with one device. Its births go out when it connects, and when it is asked. */
async function startNode(port: number) {
  const names = { groupId: 'plant', edgeNode: 'n', clientId: 'n', username: '', password: '' };
  const client = newClient({ serverUrl: `mqtt://127.0.0.1:${port}`, ...names, mqttOptions: { reconnectPeriod: 0 } });
  onTestFinished(() => client.stop());
  const payload = (alias: number, value: number, name?: string) => ({
    timestamp: Date.now(),
    metrics: [{ name, alias, value, type: 'Float' as const }],
  });
  const births = () => {
    client.publishNodeBirth(payload(1, 1.5, 'temp'));
    client.publishDeviceBirth('d', payload(2, 2.5, 'temp'));
  };
  client.on('ncmd', ({ metrics }) => metrics[0].name === 'Node Control/Rebirth' && metrics[0].value && births());
  await new Promise<void>((resolve) => client.on('birth', resolve));
  births();
  return {
    report: (value: number, options?: PayloadOptions) => client.publishDeviceData('d', payload(2, value), options),
    /** Without a DISCONNECT, so that the broker sends the will. */
    loseConnection: () => Reflect.get(client, 'client').stream.destroy(),
  };
}

describeWith(MOSQUITTO, 'the daemon', () => {
  it('asks a node for its births, keeps them through a crash, and hears of its death', async () => {
    const { port } = await startMosquitto();
    const [{ texts }, early] = [await mqttClient(port, 'out'), await mqttClient(port, 'spBv1.0/#')];
    const node = await startNode(port);
    await until(() => early.texts('spBv1.0/plant/DBIRTH/n/d').length > 0);
    const folder = tempFolder({ 'mqttwarn.ini': `${defaults(port)}${PLANT}rebirth = True` });
    const daemon = await startDaemon(folder);
    node.report(20);
    await expect.poll(() => texts('out')).toEqual(['NBIRTH n 1.5', 'DBIRTH n/d 2.5']);
    await daemon.stop('SIGKILL');
    await startDaemon(folder);
    node.report(21.1, { compress: true, algorithm: 'GZIP' });
    node.report(22.1, { compress: true });
    await until(() => texts('out').includes('DDATA n/d 22.1'));
    node.loseConnection();
    await expect
      .poll(() => texts('out').filter((text) => !text.includes('BIRTH')))
      .toEqual(['DDATA n/d 21.1', 'DDATA n/d 22.1', 'NDEATH n None', 'DDEATH n/d None']);
  });

  it("reads a decoder's file again on a reload, and keeps the old one if the new one is broken", async () => {
    const { port } = await startMosquitto();
    const { publish, texts } = await mqttClient(port, 'out');
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port)}${OUT}[t]\ndecode = from_protobuf(payload, 'r.proto', 'R')\ntargets = mqttpub:out`,
      'r.proto': 'message R { optional int32 old = 1; }',
    });
    const daemon = await startDaemon(folder);
    for (const [source, line] of [
      ['message R { optional int32 new = 1; }', /Reloaded/i],
      ['message R {', /mqttwarn.ini:\d+: error: decode: .*r.proto/],
    ] as const) {
      fs.writeFileSync(folder.file('r.proto'), source);
      daemon.child.kill('SIGHUP');
      await until(() => line.test(daemon.output));
      await publish('t', '\x08\x07');
    }
    await expect.poll(() => texts('out')).toEqual(['{"new": 7}', '{"new": 7}']);
  });
});

describeWith({ ...MOSQUITTO, ...REDIS }, 'a group', () => {
  it('hands the births to the next owner', async () => {
    const [{ port }, redis] = await Promise.all([startMosquitto(), startRedis()]);
    const { texts } = await mqttClient(port, 'out');
    const settings = (name: string) => defaults(port, `clientid = ${name}\nshare_group = g\nstate_url = ${redis.url}`);
    const start = (name: string) => startDaemon(tempFolder({ 'mqttwarn.ini': `${settings(name)}${PLANT}` }));
    const first = await start('a');
    await until(() => first.output.includes(OWNER));
    const node = await startNode(port);
    await until(() => texts('out').length === 2);
    await first.stop();
    const second = await start('b');
    await until(() => second.output.includes(OWNER));
    // Sparkplug's data is at QoS 0, so what comes before the new owner has its session is lost.
    await expect.poll(() => [node.report(21.1), texts('out').at(-1)][1], { interval: 200 }).toBe('DDATA n/d 21.1');
  });
});

it('try says why a payload cannot be decoded, and loads no other decoder', async () => {
  const folder = tempFolder({
    'mqttwarn.ini': `${OUT}[t]\ndecode = from_xml(payload)\ntargets = mqttpub:out`,
  });
  const { stdout, stderr } = await mqttwarn(folder, ['try', 't', '<a>'], { NODE_DEBUG: 'esm' });
  expect(stdout).toContain('from_xml() failed: 1:3: unclosed tag: a');
  expect(new Set(stderr.match(/saxes|cborg|csv-parse|protobufjs|quickjs/g))).toEqual(new Set(['saxes']));
});

describeWith(PYTHON, 'Python functions', () => {
  it('get the fields of the document, and keep an option named decode that they read', async () => {
    const folder = tempFolder({
      'mqttwarn.ini': `[defaults]\nfunctions = udf.py\n${OUT}
[new]\ndecode = from_pairs(payload)\nalldata = double()\nformat = {twice}\ntargets = mqttpub:out
[old]\ndecode = latin-1\nformat = own()\ntargets = mqttpub:out`,
      'udf.py': `def double(topic, data, srv): return {'twice': data['t'] * 2}
def own(data, srv): return srv.mwcore['cf'].get('old', 'decode')`,
    });
    expect((await mqttwarn(folder, ['try', 'new', 't=21.0'])).stdout).toContain('42.0');
    const { stdout, stderr } = await mqttwarn(folder, ['try', 'old', 'x']);
    expect(stdout).toContain('latin-1');
    expect(stdout + stderr).toContain('your Python code reads decode, so it stays your own');
  });
});
