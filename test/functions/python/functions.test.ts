import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { repr } from '../../../src/text/print.js';
import { describeWith } from '../../support/processes.js';
import { PYTHON, py } from '../../support/python.js';
import { callerOf, dataOf, functionsOf, userCodeOf } from '../../support/user-code.js';

describeWith(PYTHON, 'Python functions', () => {
  it('are called in the old and new ways, once', async () => {
    const { call } = await functionsOf({
      'udf.py': py`
        calls = []
        def logged(function):
            return lambda *args, **keywords: function(*args, **keywords)
        def old_filter(topic, message, limit=20): return limit == 20
        def new_filter(topic, payload, section, srv): return section == "rule"
        @logged
        def old_format(data): return type(data) == dict
        def oldest_map(topic): return {"got": topic}
        def adapted_map(topic): return {"got": topic["payload"]}
        def by_keyword(srv=None, data=None, topic=None): return (topic,)
        def by_position(t, d, s): return [t]
        async def awaited(data): return "later"
        def broken(data, srv=None):
            calls.append(1)
            return 1 + ""
        def count(data): return len(calls)`,
    });
    expect(await call('old_filter', dataOf(), 'filter')).toBe(true);
    expect(await call('new_filter', dataOf(), 'filter')).toBe(true);
    expect(await call('old_format')).toBe(true);
    expect(await call('oldest_map', dataOf(), 'datamap')).toEqual({ got: 'home/hall' });
    expect(await call('adapted_map', dataOf(), 'datamap')).toEqual({ got: 'hello' });
    expect(await call('by_keyword', dataOf(), 'targets')).toEqual(['home/hall']);
    expect(await call('by_position', dataOf(), 'targets')).toEqual(['home/hall']);
    expect(await call('awaited')).toBe('later');
    await expect(call('broken')).rejects.toThrow(/^TypeError: unsupported operand .*udf.py:15\)$/);
    expect(await call('count')).toBe(1);
  });

  it('may have annotations that name what only a type checker imports', async () => {
    // From 3.14, annotations are lazy without this import.
    const isLazy = spawnSync('python3', ['-c', 'import annotationlib']).status === 0;
    const source = py`
      from typing import TYPE_CHECKING
      if TYPE_CHECKING:
          from absent import Fields, Topic
      def new_map(data: Fields, srv) -> Fields: return {"got": data["payload"]}
      def old_map(topic: Topic) -> Fields: return {"got": topic}`;
    const { call } = await functionsOf({ 'udf.py': (isLazy ? '' : 'from __future__ import annotations\n') + source });
    expect(await call('new_map', dataOf(), 'datamap')).toEqual({ got: 'hello' });
    expect(await call('old_map', dataOf(), 'datamap')).toEqual({ got: 'home/hall' });
  });

  it('run in order, undisturbed by print, input and exit', async () => {
    const { call, log } = await functionsOf({
      'udf.py': py`
        import itertools, os, sys
        counter = itertools.count()
        def count(data): return next(counter)
        def noisy(data):
            print("grüß")
            os.system("echo from a program >&2")
            sys.exit(repr(sys.stdin.read()))`,
    });
    await expect(call('noisy')).rejects.toThrow("SystemExit: ''");
    const numbers = Array.from({ length: 2000 }, (_, index) => index);
    expect(await Promise.all(numbers.map(() => call('count')))).toEqual(numbers);
    await expect
      .poll(() => log.lines.toSorted())
      .toEqual(['info mqttwarn.python: grüß', 'warn mqttwarn.python: from a program']);
  });

  it('report what they changed in data, and see the hidden names that they mention', async () => {
    const { functions } = await functionsOf({
      'udf.py': py`
        def f(data):
            data["room"]["n"] = 2
            data["level"] = data["_levels"][1]
            return sorted(key for key in data if not key.endswith(("iso", "mm", "ss", "epoch")))`,
    });
    const { value, changed } = await functions.call('text', 'f', dataOf('{"room":{"t":20.0},"same":[1.0]}'), 'rule');
    expect(repr(changed)).toBe("{'room': {'t': 20.0, 'n': 2}, 'level': 'hall'}");
    expect(value).toEqual(['_levels', 'level', 'payload', 'room', 'same', 'topic']);
  });

  it('reach the log, the broker, the configuration and other rules through srv', async () => {
    const source = py`
      import logging
      def task(srv):
          cf = srv.mwcore["cf"]
          srv.logging.warning("%s on %s", srv.SCRIPTNAME, cf.port)
          logging.getLogger("mine").debug(cf.get("room", "name"))
          srv.mqttc.publish("a", cf.getint("room", "Limit") + cf.g("room", "limit"), qos=1, retain=True).wait_for_publish()
          rules = srv.mwcore["context"].config.getdict("room", "rules")
          srv.mwcore["send_to_targets"](section="room", topic="b", payload=repr(rules))
          srv.mwcore["q_in"]`;
    const ini = "[room]\nlimit = 30\nname = 'hall'\nrules = {'a': [1.0]}";
    const { functions, log, actions } = await functionsOf({ 'udf.py': source }, ini);
    await expect(functions.runTask('task')).rejects.toThrow(/mwcore\['q_in'\] is an internal .* not available/);
    expect(log.lines).toEqual(['warn mqttwarn.cron: mqttwarn on 1883', "debug mine: 'hall'"]);
    expect(actions).toEqual([
      ['a', '60', 1, true],
      ['room', 'b', "{'a': [1.0]}"],
    ]);
  });

  it("import their neighbours and mqttwarn's helpers, afresh at a reload", async () => {
    const { call, folder, create } = await functionsOf({
      'lib/udf.py': py`
        from mqttwarn.model import ProcessorItem, Service, Struct
        from mqttwarn.util import Formatter, asbool, load_file, parse_cron_options, timeout, truncate
        import near
        def f(data):
            return repr([near.N, asbool(" Yes"), truncate(b"a b c", 2), Formatter().format("{a!j}", a="x"),
                         parse_cron_options("5; now=true"), timeout(abs, (-1,)), load_file(near.__file__).read(1),
                         Struct(a=None).get("a", 0), ProcessorItem(title="t").get("title")])`,
      'lib/near.py': 'N = 1',
    });
    folder.write('lib/near.py', 'N = 2');
    expect(await call('f')).toBe(`[1, True, 'a...', '"x"', {'interval': 5.0, 'now': 'true'}, 1, b'N', 0, 't']`);
    expect(await callerOf(await create().loadFunctions())('f')).toMatch(/^\[2,/);
  });

  it.each([
    ['a byte-order mark and CRLF', Buffer.from('\uFEFFdef f(data):\r\n  return "°"\r\n')],
    ['UTF-16', Buffer.from('\uFEFFdef f(data): return "°"', 'utf16le')],
    ['a declared code page', Buffer.from('# coding: cp850\ndef f(data): return "\xf8"', 'latin1')],
  ])('are read from a file with %s', async (_, source) => {
    expect(await (await functionsOf({ 'udf.py': source })).call('f')).toBe('°');
  });

  it('can be named as a module', async () => {
    const { userCode } = userCodeOf("[defaults]\nfunctions = 'acme.rules'", { 'acme/rules.py': 'def f(data): pass' });
    expect((await userCode.loadFunctions())?.names).toEqual(['f']);
  });

  it.each([
    ['x = 1\ndef f(:\n', '', /^udf.py:2: error: cannot load udf.py: SyntaxError/],
    ['\n\nimport absent', '', /^udf.py:3: error: .*No module named 'absent'.*install it for python3/s],
    ['import os; os._exit(3)', '', /^mqttwarn.ini:2: error: .*Python ended with status 3/],
    ['', 'python = python-absent', /^mqttwarn.ini:2: error: .*python-absent cannot be run.*install Python/s],
  ])('stop the start if they cannot be loaded: %j %s', async (source, ini, expected) => {
    const { userCode, messages } = userCodeOf(`[defaults]\nfunctions = udf.py\n${ini}`, { 'udf.py': source });
    expect(await userCode.loadFunctions()).toBeUndefined();
    expect(messages()).toEqual([expect.stringMatching(expected)]);
  });
});
