import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { defaults, mqttwarn } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, freePort, tempFolder } from '../support/processes.js';

const EXAMPLES = path.resolve(import.meta.dirname, '../../examples');
const TO_FILE = "[config:file]\ntargets = {'f': ['out.log']}\n[t]\ntargets = file:f\nformat = got {payload}\n";

describe('mqttwarn test', () => {
  it('passes the tests of every example, whose rules give no warning', async () => {
    const names = fs.readdirSync(EXAMPLES, { recursive: true, encoding: 'utf8' });
    const files = names.filter((name) => name.endsWith('.test.yaml')).map((name) => path.join(EXAMPLES, name));
    const { status, stdout, stderr } = await mqttwarn(tempFolder(), ['test', ...files]);
    expect(files.length).toBeGreaterThanOrEqual(6);
    expect({ status, stdout, stderr }).toEqual({
      status: 0,
      stdout: expect.stringContaining('passed, 0 failed'),
      stderr: '',
    });
  });

  it('exits with 1 for a failure and 2 for a file that cannot run, and sends nothing', async () => {
    const folder = tempFolder({
      'conf/other.ini': TO_FILE.replace('out.log', '$ENV:Log'),
      'conf/a.yaml':
        'config: other.ini\nenv: { Log: out.log }\ntests: [{ name: n, steps: [{ publish: t, payload: 1, expect: got 2 }] }]',
    });
    const [failed, broken] = await Promise.all([
      mqttwarn(folder, ['test', '--json', 'conf/a.yaml']),
      mqttwarn(folder, ['test', 'absent.yaml']),
    ]);
    expect([failed.status, JSON.parse(failed.stdout)]).toMatchObject([1, { passed: 0, failed: 1 }]);
    expect([broken.status, broken.stderr]).toEqual([2, expect.stringContaining('absent.yaml')]);
    expect(folder.read('out.log')).toBe('');
  });
});

describe('mqttwarn try', () => {
  it('has no side effect, even through a function, and shows no secret', async () => {
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(await freePort(), 'password = hunter22\nusername = u\nfunctions = udf.mjs')}${TO_FILE}alldata = tell()`,
      'udf.mjs':
        "export const tell = (topic, data, srv) => console.log('noise') ?? srv.mqttc.publish('side', 'effect');",
    });
    const { status, stdout } = await mqttwarn(folder, ['try', '--json', 't', 'hunter22']);
    expect([status, JSON.parse(stdout)]).toMatchObject([
      0,
      {
        rules: [{ deliveries: [{ target: 'file:f', message: 'got ***' }] }],
        published: [{ topic: 'side', payload: 'effect' }],
      },
    ]);
    expect(fs.readdirSync(folder.path).sort()).toEqual(['mqttwarn.ini', 'udf.mjs']);
  });

  it('refuses a wildcard and a configuration with errors', async () => {
    const folder = tempFolder({ 'mqttwarn.ini': `${TO_FILE}for = 5m` });
    expect(
      await Promise.all([mqttwarn(folder, ['try', 't/#', '1']), mqttwarn(folder, ['try', 't', '-5'])]),
    ).toMatchObject([
      { status: 2, stderr: expect.stringContaining('wildcard') },
      { status: 2, stderr: expect.stringContaining('for needs when') },
    ]);
  });
});

describeWith(MOSQUITTO, 'mqttwarn try --send', () => {
  it('delivers, falls back, and exits with 1 for what did not arrive', async () => {
    const { port } = await startMosquitto();
    const { texts } = await mqttClient(port, 'out');
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port)}
[config:mqttpub]
targets = {'m': ['out', 1, False]}
[config:http]
targets = {'down': ['post', 'http://127.0.0.1:${await freePort()}/', None, None]}
[saved]
targets = http:down, mqttpub:m
strategy = fallback
[lost]
targets = http:down`,
    });
    expect(
      await Promise.all(['saved', 'lost'].map((topic) => mqttwarn(folder, ['try', '--send', topic, 'smoke']))),
    ).toMatchObject([
      { status: 0, stdout: expect.stringContaining('Delivered to mqttpub:m') },
      { status: 1, stdout: expect.stringContaining('Not delivered to http:down') },
    ]);
    await expect.poll(texts).toEqual(['smoke']);
  });
});
