import { expect, it } from 'vitest';
import { describeWith } from '../../support/processes.js';
import { PYTHON, py } from '../../support/python.js';
import { dataOf, functionsOf, openPlugin, userCodeOf } from '../../support/user-code.js';

const INI = "[config:mine]\nlimit = 2.0\ntargets = {'target': ['x', 1.0, None]}";

describeWith(PYTHON, 'Python plugins', () => {
  it("get the whole item, in Python's types", async () => {
    const code = userCodeOf(INI, {
      'acme/json.py': py`
        import json
        def plugin(srv, item):
            srv.logging.info(json.dumps([item.addrs, item.config, item.section, item.get("absent", 1)]))
            srv.logging.info(repr([item.payload, item.message, item.data["payload"], item.priority, item.image]))`,
    });
    const { send } = await openPlugin(code, 'acme/json.py', { address: ['x', 1, null] });
    await send({ payload: Buffer.from([255]) });
    expect(code.log.lines).toEqual([
      'info mqttwarn.services.service: [["x", 1.0, null], {"limit": 2.0}, "rule", 1]',
      String.raw`info mqttwarn.services.service: [b'\xff', b'\xff', b'\xff', 0, '']`,
    ]);
  });

  it('get options and addresses as Python would read them', async () => {
    const ini = "[config:service]\nsounds = {1: 'bell', 2: {'siren'}}\ntargets = {'target': ('host', {0: 1})}";
    const code = userCodeOf(ini, { 'p.py': 'def plugin(srv, item): raise Exception(item.config, item.addrs)' });
    const { outcome } = await openPlugin(code, 'p.py', { address: ['host', { 0: 1 }] });
    expect(await outcome()).toMatch("({'sounds': {1: 'bell', 2: {'siren'}}}, ('host', {0: 1}))");
  });

  it('turn results, exceptions and crashes into outcomes', async () => {
    const code = userCodeOf(INI, { 'acme/mine.py': 'import os\ndef plugin(srv, item): return eval(item.message)' });
    const { outcome } = await openPlugin(code, 'acme.mine');
    expect(await outcome('None')).toBe('delivered');
    expect(await outcome('False')).toBe('rejected: the plugin returned false');
    expect(await outcome('1 / 0')).toMatch(/^rejected: ZeroDivisionError: .*mine.py:2/);
    expect(await outcome('os._exit(9)')).toBe('failed: Python ended with status 9');
    expect(await outcome('True')).toBe('delivered');
  });

  it('are absent if no module has the dotted name', async () => {
    const { userCode, configuration, messages } = userCodeOf(INI, {});
    expect([await userCode.loadPlugin('acme.absent', configuration.services[0]), messages()]).toEqual([undefined, []]);
  });

  it('hold up no function, nor do tasks, and share the objects of functions', async () => {
    const code = await functionsOf(
      {
        'udf.py': py`
          import threading
          gate = threading.Event()
          def task(srv): gate.wait()
          def hand_over(topic, data, srv): return {"gate": gate}
          def release(data): gate.set()`,
        'services/mine.py': py`
          import udf
          def plugin(srv, item):
              srv.mqttc.publish("waiting")
              return item.data["gate"] is udf.gate and udf.gate.wait()`,
      },
      INI,
    );
    const { outcome } = await openPlugin(code, 'mine');
    const added = await code.call('hand_over', dataOf(), 'alldata');
    const waiting = Promise.all([outcome({ added }), code.functions.runTask('task')]);
    await expect.poll(() => code.actions).toHaveLength(1);
    await code.call('release');
    expect(await waiting).toEqual(['delivered', undefined]);
  });

  it('take turns unless concurrency is set', async () => {
    const files = {
      'mine.py': py`
        import threading
        meeting = threading.Barrier(2)
        def plugin(srv, item):
            meeting.wait(float(item.message))`,
    };
    const meet = async (ini: string, seconds: string) => {
      const { outcome } = await openPlugin(userCodeOf(ini, files), 'mine.py');
      return (await Promise.all([outcome(seconds), outcome(seconds)]))[0];
    };
    expect(await meet(INI, '0.05')).toMatch('BrokenBarrierError');
    expect(await meet(`${INI}\nconcurrency = 2`, '9')).toBe('delivered');
  });
});
