import { describe, expect, it } from 'vitest';
import { mqttwarn } from '../support/daemon.js';
import { tempFolder } from '../support/processes.js';

const SERVICES = `
[defaults]
functions = udf.mjs
[config:log]
targets = {'info': ['info']}
[config:mqttpub]
targets = {'clean': ['clean/{room}', 0, True], 'ping': ['ping'], 'pong': ['pong'], 'deeper': ['{_topic}/x']}
[config:own]
module = mqtt
targets = {'clean': ['clean/own']}
[config:other]
module = mqtt
hostname = broker.example.org
targets = {'clean': ['clean/other']}
[heard]
topic = clean/{room}
format = {room} {payload}
targets = log:info
`;

/** The output of a test file whose tests are given as their keys in YAML's flow style. */
async function run(rules: string, head: string, ...tests: string[]): Promise<string> {
  const folder = tempFolder({
    'mqttwarn.ini': SERVICES + rules,
    'udf.mjs': "export const tell = (data, srv) => srv.mqttc.publish('clean/function', data.payload);",
    't.yaml': `${head}\ntests:\n${tests.map((test, at) => `  - { name: t${at}, ${test} }\n`).join('')}`,
  });
  const { stdout, stderr } = await mqttwarn(folder, ['test', 't.yaml']);
  return stderr + stdout;
}

describe('republished messages in a test', () => {
  const RAW = '[raw]\ntopic = raw/{room}\ntargets = mqttpub:clean\n';

  it('reach the rules only with follow, which a failure points out', async () => {
    const output = await run(
      RAW,
      '',
      'steps: [{ publish: raw/hall, payload: 1, expect: 1 }]',
      'follow: true, steps: [{ publish: raw/hall, payload: 1, expect: [1, hall 1] }]',
      'steps: [{ publish: raw/hall, payload: 1, expect: [1, hall 1] }]',
    );
    expect(output).toMatch(/ok +t0\n +ok +t1\n +FAIL +t2.*republished to clean\/hall only with follow: true/s);
  });

  it('come from functions, timers and the own broker, but not from another', async () => {
    const output = await run(
      `[brokers]\ntargets = own:clean, other:clean
[function]\nformat = tell()\ntargets = log:info
[slow]\ntopic = slow/{room}\nwhen = payload > 0\nfor = 1m\ntargets = mqttpub:clean
[later]\ntopic = clean/attic\nwhen = payload > 0\nfor = 1m\nformat = later\ntargets = log:info`,
      'follow: true',
      'steps: [{ publish: brokers, payload: 1, expect: [1, 1, own 1] }]',
      'steps: [{ publish: function, payload: 1, expect: function 1 }]',
      'steps: [{ publish: slow/attic, payload: 1, wait: 2m, expect: [1, attic 1, later] }]',
    );
    expect(output).toContain('3 passed, 0 failed');
  });

  it('fail a test whose rules loop, and name the topics', async () => {
    const output = await run(
      '[ping]\ntargets = mqttpub:pong\n[pong]\ntargets = mqttpub:ping\n[deep/#]\ntargets = mqttpub:deeper\n' +
        '[twice]\ntopic = deep/twice/#\ntargets = mqttpub:deeper',
      'follow: true',
      ...['ping', 'deep', 'deep/twice'].map((topic) => `steps: [{ publish: ${topic}, payload: 1, expect: nothing }]`),
    );
    expect(output).toContain(
      't.yaml:3: the rules loop: a message was republished over 100 times in a row (pong → ping → pong → …)\n',
    );
    expect(output).toContain('in a row (deep/x → deep/x/x → ');
    expect(output).toContain('t.yaml:5: the rules loop: over 10000 messages were republished at once');
  });
});

describe('a restart in a test', () => {
  it('keeps the state, fires what came due, and does not count its time as silence', async () => {
    const output = await run(
      `[changed]\nchanged = payload\ntargets = log:info
[held]\nwhen = payload > 0\nfor = 10m\ntargets = log:info
[silent]\nsilent_for = 10d\nformat = silent\ntargets = log:info`,
      '',
      'steps: [{ publish: changed, payload: 1, expect: 1 }, { restart: }, { publish: changed, payload: 1, expect: nothing }]',
      'steps: [{ publish: held, payload: 1 }, { restart: 5m, expect: nothing }, { restart: 1h, expect: 1 }]',
      'steps: [{ publish: silent, payload: 1, wait: 9d }, { restart: 30d, expect: nothing }, { wait: 1d, expect: silent }]',
    );
    expect(output).toContain('3 passed, 0 failed');
  });
});
