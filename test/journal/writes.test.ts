import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Rejected } from '../../src/service/index.js';
import { COMMAND, defaults } from '../support/daemon.js';
import { numbered } from '../support/delivery.js';
import { startInstance } from '../support/instance.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, freePort, Process, tempFolder, until } from '../support/processes.js';
import { settled } from '../support/rules.js';

describe('a message is not safe before the commit', () => {
  it.each([
    ['of a delivery that waits', '', 'down'],
    ['of a dead letter', '', 'rejects'],
    ['of its state', 'silent_for = 1h', 'up'],
    ['of what an asynchronous function lets through', 'filter = later()', 'down'],
  ])('%s', async (_, option, target) => {
    const functions = { later: async () => false };
    const { instance, publish, drained, a } = await startInstance(`[t]\ntargets = out:a\n${option}`, { functions });
    await drained();
    if (target === 'down') a.down();
    if (target === 'rejects') a.fault = () => new Rejected('no');
    const { store } = instance.core.journal;
    const write = store.write.bind(store);
    const steps: string[] = [];
    vi.spyOn(store, 'write').mockImplementation(async (commit) => {
      await settled();
      await write(commit);
      steps.push('written');
    });
    await publish('t', 'x');
    steps.push('safe');
    expect(steps).toEqual(['written', 'safe']);
  });
});

describeWith(MOSQUITTO, 'for a target that keeps up', () => {
  /** How many commits 100 messages cause, each of which is sent when the one before has arrived. */
  async function commitsWith(rules: string, qos: 0 | 1) {
    const { port } = await startMosquitto();
    const { instance, drained, a } = await startInstance(`${defaults(port)}[t/+]\ntargets = out:a\n${rules}`);
    const source = await mqttClient(port);
    await until(() => instance.input.status.phase === 'hearing');
    await drained();
    const write = vi.spyOn(instance.core.journal.store, 'write');
    for (const text of numbered(100)) {
      await source.publish(`t/${text.at(-1)}`, text, qos);
      await until(() => a.got.at(-1) === text, undefined, 1);
    }
    await drained();
    return write.mock.calls.length;
  }

  it.each([0, 1] as const)('nothing is written at QoS %i', async (qos) => {
    expect(await commitsWith('', qos)).toBe(0);
  });

  it('the state of many messages shares one commit', async () => {
    const commits = await commitsWith('[watch]\ntopic = t/+\nsilent_for = 1h\ntargets = out:b', 1);
    expect(commits).toSatisfy((count) => count > 0 && count <= 25);
  });
});

describeWith({ ...MOSQUITTO, strace: 'strace' }, 'seen from the kernel', () => {
  it('a waiting message is written, synced off the main thread, and only then acknowledged', async () => {
    const { port } = await startMosquitto();
    const hook = `[config:http]\ntargets = {'h': ['post', 'http://127.0.0.1:${await freePort()}']}`;
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port, 'state_dir = state')}${hook}\n[in]\ntargets = http`,
    });
    // With -D the daemon is the child, and strace ends with it.
    const trace = ['-D', '-f', '-s', '5000', '-o', 'trace', '-e', 'trace=pwrite64,fsync,fdatasync,write,writev'];
    const command = [process.execPath, COMMAND, '--config-file', 'mqttwarn.ini'];
    const daemon = new Process('strace', [...trace, ...command], { cwd: folder.path });
    onTestFinished(async () => void (await daemon.stop('SIGKILL')));
    await daemon.ready(() => daemon.output.includes('Connected to'));
    await (await mqttClient(port)).publish('in', 'the-payload');

    const PUBACK = /write.*"@\\[2-4]\\0\\1/;
    const calls = (await until(() => PUBACK.test(folder.read('trace')) && folder.read('trace'))).split('\n');
    const written = calls.findIndex((call) => /pwrite64.*the-payload/.test(call));
    expect(written).toBeGreaterThan(-1);
    const acknowledged = calls.findIndex((call) => PUBACK.test(call));
    const syncs = calls.slice(written, acknowledged).filter((call) => /^\d+ +(<\.\.\. )?f(data)?sync.*= 0$/.test(call));
    expect(syncs).not.toEqual([]);
    expect(syncs.map((call) => Number.parseInt(call, 10))).not.toContain(daemon.child.pid);
  });
});
