import { expect, it, onTestFinished } from 'vitest';
import { sleep } from '../../src/base/async.js';
import { Daemon } from '../../src/daemon.js';
import { defaults } from '../support/daemon.js';
import { numbered } from '../support/delivery.js';
import { startInstance } from '../support/instance.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';

describeWith(MOSQUITTO, 'a restart', () => {
  it('with a backlog to a slow target loses and repeats nothing', async () => {
    const { port } = await startMosquitto();
    const first = await startInstance(`${defaults(port)}[in]\ntargets = out:a`);
    const { a, instance } = first;
    const source = await mqttClient(port);
    a.fault = () => sleep(300);
    await until(() => instance.input.status.isConnected);
    await Promise.all(numbered(100).map((text) => source.publish('in', text)));
    await until(() => a.attempts.length > 0);
    await first.stop();
    expect(a.got.length).toBeLessThan(100);
    a.up();
    await first.restart();
    await expect.poll(() => a.got).toEqual(numbered(100));
  });

  it('fires no alert that a message at the broker has cleared, however long its backlog', async () => {
    const { port } = await startMosquitto();
    const ini = `${defaults(port)}[s/{id}]\ntargets = out:a\nwhen = payload > 0\nfor = 1h\nformat = {id}`;
    const first = await startInstance(ini);
    const source = await mqttClient(port);
    for (const id of ['cleared', 'warm']) await first.publish(`s/${id}`, 1);
    await until(() => first.instance.input.status.isConnected);
    await first.stop();
    await Promise.all(numbered(3000).map(() => source.publish('s/other', '0')));
    await source.publish('s/cleared', '0');
    const { drained } = await first.restart(ini.replace('1h', '1ms'));
    await until(() => first.a.got.includes('warm'));
    await drained();
    expect(first.a.got).toEqual(['warm']);
  });
});

describeWith(MOSQUITTO, 'a reload', () => {
  it('gives the retained messages again only to rules whose functions have changed', async () => {
    const { port } = await startMosquitto();
    const source = await mqttClient(port);
    await source.publish('mode', 'armed', 1, true);
    const version = (name: string) => `export const note = ({ payload }) => '${name} ' + payload;`;
    const out = tempFolder();
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port, `functions = udf.mjs\nloglevel = ERROR\nstate_dir = ${out.path}`)}[config:file]\nappend_newline = True\ntargets = {'out': ['${out.file('out')}']}
[mode]\nformat = note()\ntargets = file\n[plain]\ntopic = mode\nformat = plain {payload}\ntargets = file`,
      'udf.mjs': version('old'),
    });
    const daemon = await Daemon.start(folder.file('mqttwarn.ini'));
    onTestFinished(() => daemon.stop());
    const reloadAndPublish = async (text: string) => {
      await until(() => daemon.instance.input.status.phase === 'hearing');
      await daemon.reload();
      await source.publish('mode', text);
      await until(() => out.read('out').includes(`plain ${text}`));
    };
    await reloadAndPublish('1');
    folder.write('udf.mjs', version('new'));
    await reloadAndPublish('2');
    expect(out.read('out')).toBe('old armed\nplain armed\nold 1\nplain 1\nnew armed\nnew 2\nplain 2\n');
  });
});
