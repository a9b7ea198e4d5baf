import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { describeWith } from '../support/processes.js';
import { PYTHON, py } from '../support/python.js';
import { switchTo } from '../support/switching.js';
import { callerOf, functionsOf, openPlugin, userCodeOf } from '../support/user-code.js';

const PLUGIN = py`
  import pathlib
  def plugin(srv, item):
      seen = (item.message, item.target, item.config.get("timeout"), [key for key in item.data if "return" in key])
      pathlib.Path(__file__).with_name("seen").write_text(repr(seen))`;

async function plugged(options: string, result = 'data["payload"]') {
  const setup = await switchTo(
    `[config:mine]\nmodule = mine.py\n${options}\n[in]\ntargets = log:a, mine\nformat = make()`,
    {
      'mine.py': PLUGIN,
      'udf.py': `import datetime\ndef make(data): return ${result}`,
    },
  );
  return { ...setup, seen: () => readFileSync(path.join(path.dirname(setup.configuration.file), 'seen'), 'utf8') };
}

describeWith(PYTHON, 'a Python plugin', () => {
  it.each([
    ["{'a': 2.0, 1: [b'x', datetime.date(2024, 1, 2)]}", '{"a": 2.0, "1": ["x", "2024-01-02"]}'],
    ['[1, None]', '[1, null]'],
    ["(1, 'a')", '[1, "a"]'],
    ['datetime.timedelta(days=1)', '1 day, 0:00:00'],
  ])('gets %s from a format function, and a built-in service its text', async (result, json) => {
    const setup = await plugged('', result);
    expect((await setup.publish('in')).texts).toEqual([json, json]);
    expect(await setup.deliver('in')).toBe('delivered,delivered');
    expect(setup.seen()).toBe(`(${result}, None, None, [])`);
  });

  it('gets no empty dictionary', async () => {
    const { deliveries } = await (await plugged('', '{}')).publish('in');
    expect(deliveries.map(({ target }) => target)).toEqual(['log:a']);
  });

  it('keeps the options that it reads, and those for its own connections', async () => {
    const setup = await plugged("timeout = 1\nmax_age = 1h\nca_certs = False\ntargets = {'a': []}");
    expect(setup.warnings).toEqual([expect.stringContaining('the plugin reads timeout')]);
    expect(setup.targets.find('mine:a')[0].service.policy).toMatchObject({ timeout: 10_000, max_age: 3_600_000 });
    expect(await setup.deliver('in', 'x')).toBe('delivered,delivered');
    expect(setup.seen()).toBe("('x', 'a', 1, [])");
  });

  it('is called once however often its time runs out', async () => {
    const source = py`
      import pathlib, time
      def plugin(srv, item):
          srv.mqttc.publish("called")
          while not pathlib.Path(__file__).with_name("go").exists(): time.sleep(0.01)`;
    const code = userCodeOf('[config:slow]', { 'slow.py': source });
    const target = await openPlugin(code, 'slow.py', { options: { timeout: '20ms' } });
    for (let attempt = 0; attempt < 3; attempt++) expect(await target.outcome({ time: 1 })).toMatch(/^unavailable/);
    writeFileSync(path.join(path.dirname(code.configuration.file), 'go'), '');
    await vi.waitFor(async () => expect(await target.outcome({ time: 1 })).toBe('delivered'), 10_000);
    expect(code.actions).toHaveLength(1);
  }, 30_000);
});

describeWith(PYTHON, 'srv', () => {
  const INI =
    'lwt_dead = gone\n[cron]\nWatch = 5m; now=true\n[a/#]\ntargets = log\nqos = 1\n[off]\n[config:log]\ntargets = {}';
  const show = async (expression: string, files = {}) => {
    const source = `import mqttwarn.core as core\ndef show(data, srv):\n    cf, context = core.cf, srv.mwcore["context"]\n    return repr(${expression})`;
    return functionsOf({ 'udf.py': source, ...files }, INI);
  };

  it.each([
    [
      '(cf.skipretained, cf.tls, cf.ca_certs, cf.lwt_dead, cf.num_workers, cf.loglevelnumber)',
      "(False, False, None, 'gone', 1, 20)",
    ],
    ['(context.get_sections(), context.get_qos("a/#"), context.get_timeout("a/#"))', "(['a/#'], 1, -1)"],
    ['[(task.period, task.now) for task in core.ptlist.values()]', '[(300.0, True)]'],
    ['(srv.mwcore["mqttc"] is srv.mqttc, cf.functions.show is show)', '(True, True)'],
  ])('has %s', async (expression, value) => expect(await (await show(expression)).call('show')).toBe(value));

  it('follows the connection to the broker', async () => {
    const { call, host } = await show('srv.mqttc.is_connected()');
    for (const connected of [false, true]) {
      host.isConnected = () => connected;
      expect(await call('show')).toBe(connected ? 'True' : 'False');
    }
  });

  it('lets a task cancel itself', async () => {
    const source = 'def Watch(srv):\n    srv.mqttc.publish("ran")\n    srv.mwcore["ptlist"]["watch"].cancel()';
    const { functions, actions } = await functionsOf({ 'udf.py': source }, INI);
    await functions.runTask('Watch');
    await functions.runTask('Watch');
    expect(actions).toHaveLength(1);
  });

  it('is behind mqttwarn.core, whose other names come from an installed mqttwarn', async () => {
    const code = userCodeOf('[defaults]\nfunctions = udf.py', {
      'udf.py': 'from mqttwarn.core import send_to_targets, port\ndef show(data): send_to_targets("a", "b", port())',
      'site/mqttwarn/__init__.py': '',
      'site/mqttwarn/context.py': 'class Invoker: pass',
      'site/mqttwarn/core.py': 'from mqttwarn.context import Invoker\ncf = None\ndef port(): return cf.port',
    });
    vi.stubEnv('PYTHONPATH', path.join(path.dirname(code.configuration.file), 'site'));
    onTestFinished(() => void vi.unstubAllEnvs());
    await callerOf(await code.userCode.loadFunctions())('show');
    expect(code.actions).toEqual([['a', 'b', '1883']]);
  });
});
